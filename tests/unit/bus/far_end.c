#include "tests/unit/bus/far_end.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

void far_end_open(struct far_end *far_end)
{
    *far_end = (struct far_end){
        .config = {"line1", far_end->path, .baud = 9600, .parity = 'E', .timeout = SECONDS(30)},
        .descriptor = posix_openpt(O_RDWR | O_NOCTTY),
    };
    assert_int_equal(unlockpt(far_end->descriptor), 0);
    assert_int_equal(ptsname_r(far_end->descriptor, far_end->path, sizeof far_end->path), 0);
    far_end->terminal = open(far_end->path, O_RDWR | O_NOCTTY);
    struct termios settings;
    assert_int_equal(tcgetattr(far_end->terminal, &settings), 0);
    cfmakeraw(&settings);
    assert_int_equal(tcsetattr(far_end->terminal, TCSANOW, &settings), 0);
}

void far_end_close(struct far_end *far_end)
{
    close(far_end->terminal);
    close(far_end->descriptor);
}

static bool hear_request(struct far_end *far_end)
{
    far_end->heard_size = 0;
    while (far_end->heard_size < REQUEST_SIZE) {
        bool is_over = atomic_load(&far_end->exchange_has_ended);
        if (poll(&(struct pollfd){far_end->descriptor, POLLIN, 0}, 1, 10) == 1) {
            far_end->heard_size +=
                (size_t)read(far_end->descriptor, far_end->heard + far_end->heard_size,
                             REQUEST_SIZE - far_end->heard_size);
        } else if (is_over) {
            return false;
        }
    }
    return true;
}

static void *answer(void *argument)
{
    struct far_end *far_end = argument;
    bool is_open = hear_request(far_end) &&
                   write(far_end->descriptor, far_end->reply.data, far_end->reply.size) >= 0;
    while (is_open && far_end->babble > 0 && !atomic_load(&far_end->exchange_has_ended)) {
        is_open = write(far_end->descriptor, "U", 1) == 1;
        usleep((useconds_t)(far_end->babble / 1000));
    }
    return NULL;
}

struct exchange far_end_answer(struct far_end *far_end, struct line *line, struct exchange exchange,
                               struct bytes reply)
{
    far_end->reply = reply;
    atomic_store(&far_end->exchange_has_ended, false);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, answer, far_end), 0);
    line_exchange(line, &exchange);
    atomic_store(&far_end->exchange_has_ended, true);
    pthread_join(thread, NULL);
    return exchange;
}
