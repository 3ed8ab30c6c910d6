#include "gateway/daemon/exit_alarm.h"

#include <poll.h>
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>

#include "gateway/base/log.h"

/* A signal handler cannot be given an argument. */
static volatile sig_atomic_t exit_status;

/* log_line() is not safe in a signal handler, so this writes its own line if there is room. */
static void on_alarm(int number)
{
    (void)number;
    static const char message[] = "warning: out of time to stop in order; exiting now\n";
    if (log_flush(MILLISECONDS(100)) &&
        poll(&(struct pollfd){STDERR_FILENO, POLLOUT, 0}, 1, 0) == 1) {
        ssize_t ignored = write(STDERR_FILENO, message, sizeof message - 1);
        (void)ignored;
    }
    _exit(exit_status);
}

/* In spite of its name, ITIMER_REAL runs on the monotonic clock. */
static void set_timer(nanos delay)
{
    struct itimerval timer = {.it_value = {delay / SECONDS(1), delay % SECONDS(1) / 1000}};
    setitimer(ITIMER_REAL, &timer, NULL);
}

void exit_alarm_set(nanos delay, int status)
{
    exit_status = status;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
    set_timer(delay);
}

void exit_alarm_cancel(void)
{
    log_flush(SECONDS(1)); /* first, so that the alarm bounds this wait too */
    set_timer(0);
}
