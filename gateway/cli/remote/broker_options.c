#include "gateway/cli/remote/broker_options.h"

#include "gateway/json/encode.h"

const struct option_row broker_options[] = {
    {"json", NULL, "print JSON, for scripts"},
    {"config", "FILE",
     "take the broker, the login and the chambers from the gateway's configuration "
     "($" CONFIG_VARIABLE ")"},
    {"url", "URL",
     "or use this broker, mqtt://host[:port] or mqtts://host[:port], with the options below"},
    {"prefix", "TOPIC", "the gateway's topic prefix (that of the only gateway under chamberd/)"},
    {"username", "NAME", "log in as this user"},
    {"password-file", "FILE", "with the password in this file"},
    {"ca-file", "FILE", "trust these CAs (the system's)"},
    {"cert-file", "FILE", "present this client certificate"},
    {"key-file", "FILE", "with this key"},
    {"mqtt-version", "V", "5 or 3.1.1 (5)"},
    {0},
};

/* The options that stand for keys of the configuration's mqtt section. */
static const struct {
    const char *option;
    const char *path;
} keys[] = {
    {"url", "mqtt/url"},           {"prefix", "mqtt/prefix"},
    {"username", "mqtt/username"}, {"password-file", "mqtt/password_file"},
    {"ca-file", "mqtt/ca_file"},   {"cert-file", "mqtt/cert_file"},
    {"key-file", "mqtt/key_file"}, {"mqtt-version", "mqtt/version"},
};

static struct config *read_options(const struct arguments *arguments)
{
    json_t *document = json_pack("{s:s}", "name", "chamberctl");
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (option_given(arguments, keys[i].option)) {
            tree_put(document, keys[i].path, encode_text(option_text(arguments, keys[i].option)));
        }
    }
    return config_from_json(document, "chamberctl", stderr);
}

struct config *broker_options_read(const struct arguments *arguments)
{
    if (option_given(arguments, "url")) {
        if (!option_given(arguments, "config")) {
            return read_options(arguments);
        }
        usage_error(arguments->subcommand, "give --config or --url, not both");
        return NULL;
    }
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (option_given(arguments, keys[i].option)) {
            usage_error(arguments->subcommand, "--%s needs --url", keys[i].option);
            return NULL;
        }
    }
    const char *path = option_config_path(arguments);
    if (path == NULL) {
        usage_error(arguments->subcommand,
                    "name the broker with --config FILE, --url URL or $" CONFIG_VARIABLE);
        return NULL;
    }
    struct config *config = config_load(path, stderr);
    if (config != NULL && config->mqtt == NULL) {
        print_error(path, "has no mqtt section, and this command goes through the broker");
        config_free(config);
        return NULL;
    }
    return config;
}
