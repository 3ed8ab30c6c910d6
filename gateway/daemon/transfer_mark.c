#include "gateway/daemon/transfer_mark.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "gateway/base/memory.h"
#include "gateway/daemon/state_dir.h"

static void on_transfer(struct chamber_observer *observer, struct chamber *chamber)
{
    struct transfer_mark *mark = CONTAINER_OF(observer, struct transfer_mark, observer);
    bool unfinished = chamber_transfer(chamber)->unfinished;
    if (mark->folder == NULL || unfinished == mark->is_set) {
        return;
    }
    mark->is_set = unfinished;
    if (unfinished) {
        state_dir_write(mark->folder, mark->file, "");
    } else {
        unlink(mark->file); /* if that fails, the next run merely waits */
    }
}

void transfer_mark_open(struct transfer_mark *mark, const char *folder, const char *chamber_name)
{
    *mark = (struct transfer_mark){{.on_transfer = on_transfer}, folder, .is_set = true};
    if (folder != NULL) {
        mark->file = text_format("%s/%s.transfer", folder, chamber_name);
        mark->is_set = access(mark->file, F_OK) == 0 || errno != ENOENT;
    }
}

void transfer_mark_close(struct transfer_mark *mark)
{
    free(mark->file);
}
