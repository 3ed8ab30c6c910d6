#include "gateway/cli/remote/target.h"

#include "gateway/json/encode.h"

const struct option_row target_options[] = {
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

static bool read_options(struct target *target, const struct arguments *arguments)
{
    json_t *document = encode_object();
    tree_put(document, "name", encode_text("chamberctl"));
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (option_given(arguments, keys[i].option)) {
            tree_put(document, keys[i].path, encode_text(option_text(arguments, keys[i].option)));
        }
    }
    *target = (struct target){.config = config_from_json(document, "chamberctl", stderr),
                              .prefix = option_text(arguments, "prefix")};
    return target->config != NULL;
}

static bool read_file(struct target *target, const char *path)
{
    struct config *config = config_load(path, stderr);
    if (config == NULL) {
        return false;
    }
    if (config->mqtt == NULL) {
        fail_on(path, "has no mqtt section, and this command goes through the broker");
        config_free(config);
        return false;
    }
    *target = (struct target){config, config->mqtt->prefix};
    return true;
}

bool target_read(struct target *target, const struct arguments *arguments)
{
    if (option_given(arguments, "url")) {
        if (!option_given(arguments, "config")) {
            return read_options(target, arguments);
        }
        misuse(arguments->subcommand, "give --config or --url, not both");
        return false;
    }
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (option_given(arguments, keys[i].option)) {
            misuse(arguments->subcommand, "--%s needs --url", keys[i].option);
            return false;
        }
    }
    const char *path = choose_config_path(arguments);
    if (path == NULL) {
        misuse(arguments->subcommand,
               "name the broker with --config FILE, --url URL or $" CONFIG_VARIABLE);
        return false;
    }
    return read_file(target, path);
}
