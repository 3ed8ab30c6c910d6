#include "gateway/cli/arguments.h"

#include <assert.h>
#include <ctype.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

enum {
    OPERAND = 1, /* getopt's code for one */
    FIRST_ROW = 256,
};

static void add_rows(struct arguments *arguments, const struct option_row *rows,
                     struct option *known)
{
    for (const struct option_row *row = rows; row != NULL && row->name != NULL; row++) {
        size_t index = arguments->row_count++;
        assert(index < MAX_OPTIONS);
        arguments->rows[index] = row;
        known[index] = (struct option){
            .name = row->name, .has_arg = row->value != NULL, .val = FIRST_ROW + (int)index};
    }
}

static int next_option(int argc, char **argv, const struct option *known)
{
    const char *word = optind < argc ? argv[optind] : "";
    if (word[0] == '-' && (isdigit((unsigned char)word[1]) || word[1] == '.')) {
        optarg = argv[optind++];
        return OPERAND;
    }
    return getopt_long(argc, argv, "-:h", known, NULL);
}

static int take_option(struct arguments *arguments, int option, const char *word)
{
    const struct subcommand *subcommand = arguments->subcommand;
    if (option == OPERAND) {
        arguments->operands[arguments->operand_count++] = optarg;
        return KEEP_GOING;
    }
    if (option == 'h') {
        print_subcommand_help(subcommand);
        return EXIT_SUCCESS;
    }
    if (option == ':') {
        return usage_error(subcommand, "%s needs a value", word);
    }
    if (option < FIRST_ROW && optopt >= FIRST_ROW) {
        return usage_error(subcommand, "--%s takes no value",
                           arguments->rows[optopt - FIRST_ROW]->name);
    }
    if (option < FIRST_ROW) {
        return usage_error(subcommand, "unknown option: %.*s", (int)strcspn(word, "="), word);
    }
    size_t index = (size_t)option - FIRST_ROW;
    if (arguments->values[index] != NULL) {
        return usage_error(subcommand, "--%s is given twice", arguments->rows[index]->name);
    }
    arguments->values[index] = arguments->rows[index]->value != NULL ? optarg : "";
    return KEEP_GOING;
}

int arguments_read(struct arguments *arguments, const struct subcommand *subcommand, int argc,
                   char **argv)
{
    *arguments = (struct arguments){.subcommand = subcommand, .operands = argv + 1};
    struct option known[MAX_OPTIONS + 2] = {0};
    add_rows(arguments, subcommand->options, known);
    add_rows(arguments, subcommand->shared_options, known);
    known[arguments->row_count] = (struct option){.name = "help", .val = 'h'};

    int status = KEEP_GOING;
    while (status == KEEP_GOING && optind < argc) {
        const char *word = argv[optind];
        int option = next_option(argc, argv, known);
        if (option == -1) {
            break; /* at "--" */
        }
        status = take_option(arguments, option, word);
    }
    while (optind < argc) {
        arguments->operands[arguments->operand_count++] = argv[optind++];
    }
    return status;
}

const char *option_text(const struct arguments *arguments, const char *name)
{
    for (size_t i = 0; i < arguments->row_count; i++) {
        if (strcmp(arguments->rows[i]->name, name) == 0) {
            return arguments->values[i];
        }
    }
    return NULL;
}

bool option_given(const struct arguments *arguments, const char *name)
{
    return option_text(arguments, name) != NULL;
}

bool whole_number_parse(const char *text, long least, long most, long *number)
{
    char *end = NULL;
    /* strtol() would clamp too large a number to LONG_MAX, which on 32 bits can be `most`. */
    long long parsed = strtoll(text, &end, 10);
    *number = (long)parsed;
    return isdigit((unsigned char)text[0]) && *end == '\0' && parsed >= least && parsed <= most;
}

bool option_number(const struct arguments *arguments, const char *name, long least, long most,
                   long *number)
{
    const char *text = option_text(arguments, name);
    if (text == NULL || whole_number_parse(text, least, most, number)) {
        return true;
    }
    usage_error(arguments->subcommand, "--%s is a whole number from %ld to %ld, not %s", name,
                least, most, text);
    return false;
}

const char *option_config_path(const struct arguments *arguments)
{
    const char *path = option_text(arguments, "config");
    path = path != NULL ? path : getenv(CONFIG_VARIABLE);
    return path != NULL && path[0] != '\0' ? path : NULL;
}

bool option_model(const struct arguments *arguments, const struct model **model)
{
    const char *name = option_text(arguments, "model");
    if (name != NULL && (*model = model_named(name)) == NULL) {
        usage_error(arguments->subcommand, "--model is one of %s, not %s", model_names().text,
                    name);
        return false;
    }
    return true;
}

const struct chamber_config *find_named_chamber(const struct arguments *arguments,
                                                const struct config *config, const char *name,
                                                const char *label)
{
    const struct chamber_config *found = NULL;
    size_t matches = 0;
    struct text known = {""};
    for (size_t bus = 0; bus < config->bus_count; bus++) {
        for (size_t i = 0; i < config->buses[bus].chamber_count; i++) {
            const struct chamber_config *chamber = &config->buses[bus].chambers[i];
            text_add_item(&known, "%s", chamber->name);
            if (name == NULL || strcmp(name, chamber->name) == 0) {
                found = chamber;
                matches++;
            }
        }
    }
    if (matches != 1) {
        usage_error(arguments->subcommand, "%s must name one of %s", label, known.text);
        return NULL;
    }
    return found;
}
