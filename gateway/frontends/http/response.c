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

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, const char *type,
                               struct MHD_Response *response)
{
    MHD_add_response_header(must_have(response), MHD_HTTP_HEADER_CONTENT_TYPE, type);
    for (size_t i = 0; i < COUNT_OF(headers); i++) {
        MHD_add_response_header(response, headers[i].name, headers[i].value);
    }
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

enum MHD_Result respond_text(struct MHD_Connection *connection, unsigned status, const char *type,
                             char *text)
{
    return respond(connection, status, type,
                   MHD_create_response_from_buffer_with_free_callback(strlen(text), text, free));
}

enum MHD_Result respond_asset(struct MHD_Connection *connection, const struct asset *asset)
{
    return respond(
        connection, MHD_HTTP_OK, asset->content_type,
        MHD_create_response_from_buffer(asset->size, (void *)asset->bytes, MHD_RESPMEM_PERSISTENT));
}

struct stream {
    struct document document;
    size_t next_part;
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
        stream->has_more =
            stream->document.write_part(&stream->document, stream->next_part++, now, out);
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

enum MHD_Result respond_document(struct MHD_Connection *connection, const char *type,
                                 struct document document)
{
    struct stream *stream = allocate(1, sizeof *stream);
    *stream = (struct stream){.document = document, .has_more = true};
    return respond(connection, MHD_HTTP_OK, type,
                   MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, BATCH_SIZE, read_stream,
                                                     stream, free_stream));
}
