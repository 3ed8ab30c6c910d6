#include "drivers/simulator/program/console.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "drivers/simulator/commands.h"
#include "drivers/simulator/program/report.h"

/* Like the system calls, these three give their reason in errno. */
static bool address_of(const char *path, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address->sun_path) {
        errno = ENAMETOOLONG;
        return false;
    }
    memcpy(address->sun_path, path, strlen(path));
    return true;
}

static bool connect_to(int descriptor, const char *path)
{
    struct sockaddr_un address;
    return descriptor >= 0 && address_of(path, &address) &&
           connect(descriptor, (struct sockaddr *)&address, sizeof address) == 0;
}

static bool bind_to(int descriptor, const char *path)
{
    struct sockaddr_un address;
    return descriptor >= 0 && address_of(path, &address) &&
           bind(descriptor, (struct sockaddr *)&address, sizeof address) == 0;
}

/* A simulator that was killed leaves its socket behind. */
static void remove_dead_socket(const char *path)
{
    struct stat status;
    if (lstat(path, &status) != 0 || !S_ISSOCK(status.st_mode)) {
        return;
    }
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    if (!connect_to(probe, path) && errno == ECONNREFUSED) {
        unlink(path);
    }
    close(probe);
}

bool sim_console_open(struct sim_console *console, const char *path, struct sim_text *error)
{
    *console = (struct sim_console){.listener = -1, .clients[0].descriptor = STDIN_FILENO};
    for (size_t i = 1; i < SIM_CONSOLE_CLIENTS; i++) {
        console->clients[i].descriptor = -1;
    }
    if (path == NULL) {
        return true;
    }
    remove_dead_socket(path);
    console->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    if (bind_to(console->listener, path)) {
        console->path = path;
    }
    return (console->path != NULL && listen(console->listener, SIM_CONSOLE_CLIENTS) == 0) ||
           sim_fail(error, "cannot listen on %s: %s", path, strerror(errno));
}

static void dismiss(struct sim_console_client *client)
{
    if (client->descriptor > STDIN_FILENO) {
        close(client->descriptor);
    }
    *client = (struct sim_console_client){.descriptor = -1};
}

void sim_console_close(struct sim_console *console)
{
    for (size_t i = 0; i < SIM_CONSOLE_CLIENTS; i++) {
        dismiss(&console->clients[i]);
    }
    if (console->listener >= 0) {
        close(console->listener);
    }
    if (console->path != NULL) {
        unlink(console->path);
    }
}

/* The index of a free place for a socket's client, or 0. */
static size_t free_place(const struct sim_console *console)
{
    size_t place = SIM_CONSOLE_CLIENTS - 1;
    while (place > 0 && console->clients[place].descriptor >= 0) {
        place--;
    }
    return place;
}

void sim_console_watch(const struct sim_console *console, struct pollfd *watched)
{
    for (size_t i = 0; i < SIM_CONSOLE_CLIENTS; i++) {
        watched[i] = (struct pollfd){.fd = console->clients[i].descriptor, .events = POLLIN};
    }
    watched[SIM_CONSOLE_CLIENTS] =
        (struct pollfd){.fd = free_place(console) > 0 ? console->listener : -1, .events = POLLIN};
}

/* Returns false if the client does not take its answer. */
static bool run_command(struct sim_console_client *client, struct sim_line *line, sim_time now)
{
    struct sim_text answer = {0};
    if (client->length < sizeof client->command) {
        client->command[client->length] = '\0';
        sim_command_run(line, client->command, now, &answer);
    } else {
        sim_say(&answer, "error: a command has at most %zu characters", sizeof client->command - 1);
    }
    client->length = 0;
    if (client->descriptor == STDIN_FILENO) {
        sim_report_answer(answer.chars);
        return true;
    }
    sim_say(&answer, "\n");
    return write(client->descriptor, answer.chars, answer.length) == (ssize_t)answer.length;
}

/* Returns false when the client has gone. */
static bool serve_client(struct sim_console_client *client, struct sim_line *line, sim_time now)
{
    char input[512];
    ssize_t count = read(client->descriptor, input, sizeof input);
    if (count == 0 && client->length > 0) {
        run_command(client, line, now);
    }
    for (ssize_t i = 0; i < count; i++) {
        if (input[i] == '\n') {
            if (!run_command(client, line, now)) {
                return false;
            }
        } else if (client->length++ < sizeof client->command) {
            client->command[client->length - 1] = input[i];
        }
    }
    return count > 0 || (count < 0 && errno == EAGAIN);
}

void sim_console_serve(struct sim_console *console, const struct pollfd *watched,
                       struct sim_line *line, sim_time now)
{
    for (size_t i = 0; i < SIM_CONSOLE_CLIENTS; i++) {
        if (watched[i].revents != 0 && !serve_client(&console->clients[i], line, now)) {
            dismiss(&console->clients[i]);
        }
    }
    if (watched[SIM_CONSOLE_CLIENTS].revents != 0) {
        console->clients[free_place(console)].descriptor =
            accept4(console->listener, NULL, NULL, SOCK_NONBLOCK);
    }
}

static bool converse(int descriptor, const char *command, struct sim_text *answer)
{
    const struct timeval patience = {.tv_sec = 10};
    setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    if (dprintf(descriptor, "%s\n", command) < 0) {
        return false;
    }
    char character = '\0';
    while (read(descriptor, &character, 1) == 1 && character != '\n') {
        sim_say(answer, "%c", character);
    }
    return character == '\n';
}

bool sim_console_ask(const char *path, const char *command, struct sim_text *answer)
{
    int descriptor = socket(AF_UNIX, SOCK_STREAM, 0);
    bool answered = false;
    if (!connect_to(descriptor, path)) {
        sim_say(answer, "no simulator at %s: %s", path, strerror(errno));
    } else {
        answered = converse(descriptor, command, answer) ||
                   sim_fail(answer, "the simulator at %s did not answer", path);
    }
    close(descriptor);
    return answered;
}
