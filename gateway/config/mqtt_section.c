#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gateway/base/memory.h"
#include "gateway/base/text_file.h"
#include "gateway/config/sections.h"

#define URL_SYNTAX "mqtt://host[:port] or mqtts://host[:port]"

enum {
    PLAIN_PORT = 1883,
    TLS_PORT = 8883,
    MAX_PREFIX_LENGTH = 128,
    MAX_PASSWORD_FILE_SIZE = 16 * 1024,
    DEFAULT_SPOOL_MB = 64,
    MAX_SPOOL_MB = 65536,
};

static const char *const keys[] = {
    "url",           "prefix",  "client_id", "version",  "username", "password",
    "password_file", "ca_file", "cert_file", "key_file", "spool_mb", "home_assistant",
};

/* No message quotes the URL, since people put passwords into it. */
static const char *read_url(struct loader *loader, struct node node)
{
    const char *url = node_text(node, NULL);
    if (url == NULL) {
        return NULL;
    }
    const char *plain = after_scheme(url, "mqtt://");
    const char *rest = plain != NULL ? plain : after_scheme(url, "mqtts://");
    struct authority authority;
    if (strchr(url, '@') != NULL) {
        node_error(node, "must not hold credentials; give them as username and password");
    } else if (rest == NULL || !parse_authority(loader, rest, &authority)) {
        node_error(node, "must be " URL_SYNTAX ", with a port from 1 to 65535");
    } else if (authority.port == (plain != NULL ? TLS_PORT : PLAIN_PORT)) {
        node_warning(node, "has port %u, which usually goes with %s", authority.port,
                     plain != NULL ? "mqtts://" : "mqtt://");
    }
    return url;
}

/* U+0000-001F and U+007F-009F. A broker disconnects a client whose topic has one. */
static bool holds_control_character(const char *text)
{
    for (const unsigned char *c = (const unsigned char *)text; *c != '\0'; c++) {
        if (*c < ' ' || *c == 0x7F || (*c == 0xC2 && c[1] < 0xA0)) {
            return true;
        }
    }
    return false;
}

static const char *read_prefix(struct loader *loader, struct node node)
{
    const char *prefix = node_text(node, NULL);
    if (prefix == NULL) {
        return loader_own(loader, text_format("chamberd/%s", loader->config.name));
    }
    size_t length = strlen(prefix);
    if (strpbrk(prefix, "+#") != NULL) {
        node_error(node, "must not hold the wildcards + and #");
    } else if (holds_control_character(prefix)) {
        node_error(node, "must not hold tabs or line breaks, or other control characters");
    } else if (prefix[0] == '$') {
        node_error(node, "must not begin with $, which marks the broker's own topics");
    } else if (prefix[length - 1] == '/') {
        node_error(node, "must not end with /, which the gateway adds");
    } else if (length > MAX_PREFIX_LENGTH) {
        node_error(node, "has %zu bytes; at most %d are allowed", length, MAX_PREFIX_LENGTH);
    }
    return prefix;
}

static bool read_is_version_5(struct node node)
{
    static const char *const versions[] = {"5", "3.1.1"};
    return json_number_value(node.json) == 5 ||
           node_choice(node, "version", NAMES(versions), 0) == 0;
}

/* No message quotes the path, in case the password was put in its place. */
static const char *read_password_file(struct loader *loader, struct node node)
{
    const char *path = read_path(loader, node);
    if (path == NULL) {
        return NULL;
    }
    struct text_error error;
    char *password = text_file_read(path, MAX_PASSWORD_FILE_SIZE, &error);
    if (password == NULL) {
        node_error(node, "%s", error.message);
        return NULL;
    }
    if (password[0] == '\0' || strchr(password, '\n') != NULL) {
        node_error(node, "must hold the password alone, on one line");
    }
    return loader_own(loader, password);
}

static void read_credentials(struct loader *loader, struct node node, struct mqtt_config *mqtt)
{
    struct node password = node_member(node, "password");
    struct node file = node_member(node, "password_file");
    if (password.json != NULL && file.json != NULL) {
        node_error(file, "cannot be given together with password; keep one of them");
    }
    if (password.json != NULL || file.json != NULL) {
        node_required(node, "username", "the user whose password this is");
    }
    mqtt->username = node_text(node_member(node, "username"), NULL);
    mqtt->password = node_text(password, read_password_file(loader, file));
}

static const char *read_tls_file(struct loader *loader, struct node node, const char *url)
{
    const char *path = read_path(loader, node);
    if (path == NULL) {
        return NULL;
    }
    struct stat status;
    if (url != NULL && after_scheme(url, "mqtt://") != NULL) {
        node_error(node, "needs an mqtts:// url; mqtt:// is not encrypted");
    } else if (access(path, R_OK) != 0) {
        node_error(node, "%s cannot be read: %s", path, strerror(errno));
    } else if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
        node_error(node, "%s is a folder, not a file", path);
    }
    return path;
}

static void read_tls(struct loader *loader, struct node node, struct mqtt_config *mqtt)
{
    mqtt->ca_file = read_tls_file(loader, node_member(node, "ca_file"), mqtt->url);
    mqtt->cert_file = read_tls_file(loader, node_member(node, "cert_file"), mqtt->url);
    mqtt->key_file = read_tls_file(loader, node_member(node, "key_file"), mqtt->url);
    if (mqtt->key_file != NULL) {
        node_required(node, "cert_file", "the certificate that belongs to key_file");
    }
}

static void read_spool(struct loader *loader, struct node node, struct mqtt_config *mqtt)
{
    mqtt->spool_mb = (unsigned)node_integer(node, 0, MAX_SPOOL_MB, DEFAULT_SPOOL_MB);
    if (mqtt->spool_mb == 0) {
        return;
    }
    mqtt->spool_dir = loader->config.state_dir;
    if (mqtt->spool_dir == NULL && node.json != NULL) {
        node_warning(node, "has no effect without a state_dir; messages wait in memory only");
    }
}

const struct mqtt_config *read_mqtt(struct loader *loader, struct node node)
{
    if (!node_object(node, NAMES(keys))) {
        return NULL;
    }
    struct mqtt_config *mqtt = loader_own(loader, allocate(1, sizeof *mqtt));
    const char *default_id = loader_own(loader, text_format("chamberd-%s", loader->config.name));
    mqtt->gateway_name = loader->config.name;
    mqtt->url = read_url(loader, node_required(node, "url", "the broker as " URL_SYNTAX));
    mqtt->prefix = read_prefix(loader, node_member(node, "prefix"));
    mqtt->client_id = node_text(node_member(node, "client_id"), default_id);
    mqtt->version_5 = read_is_version_5(node_member(node, "version"));
    read_credentials(loader, node, mqtt);
    read_tls(loader, node, mqtt);
    read_spool(loader, node_member(node, "spool_mb"), mqtt);
    mqtt->home_assistant = node_bool(node_member(node, "home_assistant"), false);
    return mqtt;
}
