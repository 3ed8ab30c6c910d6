#include "gateway/frontends/http/response.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"

enum {
    BATCH_SIZE = 8192, /* parts are gathered until there is this much to send */
};

static const struct {
    const char *name;
    const char *value;
} headers[] = {
    {MHD_HTTP_HEADER_CACHE_CONTROL, "no-store"}, /* no proxy may pass old values off as new */
    {MHD_HTTP_HEADER_ALLOW, "GET, HEAD"},
    {"X-Content-Type-Options", "nosniff"},
    /* The page loads nothing from elsewhere, and cannot turn a controller's text into markup. */
    {"Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; "
                                "require-trusted-types-for 'script'"},
};

struct stream {
    struct document document;
    bool has_more;
    char *batch;
    size_t size;
    size_t sent;
};

static void write_batch(struct stream *stream)
{
    free(stream->batch);
    FILE *out = must_have(open_memstream(&stream->batch, &stream->size));
    nanos now = clock_now();
    while (stream->has_more && ftell(out) < BATCH_SIZE) {
        stream->has_more = stream->document.write_part(&stream->document, now, out);
    }
    fclose(out);
    stream->sent = 0;
}

static ssize_t read_stream(void *context, uint64_t position, char *buffer, size_t room)
{
    (void)position;
    struct stream *stream = context;
    if (stream->sent == stream->size) {
        write_batch(stream);
    }
    size_t left = stream->size - stream->sent;
    if (left == 0) {
        return MHD_CONTENT_READER_END_OF_STREAM;
    }
    size_t count = left < room ? left : room;
    memcpy(buffer, stream->batch + stream->sent, count);
    stream->sent += count;
    return (ssize_t)count;
}

static void free_stream(void *context)
{
    struct stream *stream = context;
    free(stream->batch);
    free(stream);
}

static struct MHD_Response *create_body(struct response response)
{
    if (response.text != NULL) {
        return MHD_create_response_from_buffer_with_free_callback(strlen(response.text),
                                                                  response.text, free);
    }
    if (response.asset != NULL) {
        return MHD_create_response_from_buffer(response.asset->size, (void *)response.asset->bytes,
                                               MHD_RESPMEM_PERSISTENT);
    }
    struct stream *stream = allocate(1, sizeof *stream);
    *stream = (struct stream){.document = response.document, .has_more = true};
    return MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, BATCH_SIZE, read_stream, stream,
                                             free_stream);
}

enum MHD_Result response_send(struct MHD_Connection *connection, struct response response)
{
    struct MHD_Response *body = must_have(create_body(response));
    MHD_add_response_header(body, MHD_HTTP_HEADER_CONTENT_TYPE, response.type);
    for (size_t i = 0; i < COUNT_OF(headers); i++) {
        MHD_add_response_header(body, headers[i].name, headers[i].value);
    }
    enum MHD_Result result = MHD_queue_response(connection, response.status, body);
    MHD_destroy_response(body);
    return result;
}
