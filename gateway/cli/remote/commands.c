/* The gateway's commands as subcommands: "profile start" sends cmd/profile/start. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/text_file.h"
#include "gateway/cli/remote/broker_options.h"
#include "gateway/cli/remote/request.h"
#include "gateway/json/encode.h"
#include "gateway/profile/formats.h"

static bool has_operands(const struct arguments *arguments, size_t count)
{
    if (arguments->operand_count != count) {
        usage_error(arguments->subcommand, "give %s", arguments->subcommand->operands);
    }
    return arguments->operand_count == count;
}

/* Takes `body`, and sends it. If `error` is given, it prints that instead. */
static int submit(const struct arguments *arguments, json_t *body, const struct error *error)
{
    struct text command = text_of("%s", arguments->subcommand->name);
    command.text[strcspn(command.text, " ")] = '/';
    struct cli_request request = {.arguments = arguments, .command = command.text, .body = body};
    return error != NULL ? cli_request_refuse(&request, error) : cli_request_run(&request);
}

/* The command's JSON arguments, from the options; NULL after a usage error. */
static json_t *body_of_options(const struct arguments *arguments)
{
    long step = 0;
    if (!option_number(arguments, "step", 1, INT16_MAX, &step)) {
        return NULL;
    }
    const char *name = option_text(arguments, "name");
    const char *stored = option_text(arguments, "stored");
    /* "o*" leaves out a key whose value is NULL. */
    return json_pack("{s:o*, s:o*, s:o*, s:o*, s:o*}", "step",
                     step != 0 ? json_integer(step) : NULL, "name",
                     name != NULL ? encode_text(name) : NULL, "stored",
                     stored != NULL ? encode_text(stored) : NULL, "start",
                     option_given(arguments, "start") ? json_true() : NULL, "all_off",
                     option_given(arguments, "all-off") ? json_true() : NULL);
}

static int run_plain(const struct arguments *arguments)
{
    json_t *body = has_operands(arguments, 1) ? body_of_options(arguments) : NULL;
    return body != NULL ? submit(arguments, body, NULL) : EXIT_USAGE;
}

static int run_for_loop(const struct arguments *arguments)
{
    if (!has_operands(arguments, 2)) {
        return EXIT_USAGE;
    }
    return submit(arguments, json_pack("{s:o}", "loop", encode_text(arguments->operands[1])), NULL);
}

static int run_add_time(const struct arguments *arguments)
{
    long minutes = 0;
    if (!has_operands(arguments, 2)) {
        return EXIT_USAGE;
    }
    if (!whole_number_parse(arguments->operands[1], 0, INT_MAX, &minutes)) {
        return usage_error(arguments->subcommand, "MINUTES is a whole number, not %s",
                           arguments->operands[1]);
    }
    return submit(arguments, json_pack("{s:i}", "minutes", (int)minutes), NULL);
}

/* The file is sent unparsed, so that the gateway checks it as it does any other client's. */
static bool put_file(json_t *body, const char *path, bool as_blocks, struct error *error)
{
    struct text_error text_error;
    char *text = text_file_read(path, PROFILE_MAX_BYTES, &text_error);
    if (text == NULL) {
        return error_set(error, ERROR_INVALID, "%s: %s", path, text_error.message);
    }
    json_t *source = as_blocks ? profile_json_parse(text, error) : encode_text(text);
    free(text);
    return json_object_set_new(body, as_blocks ? "blocks" : "file", source) == 0;
}

static int run_load(const struct arguments *arguments)
{
    const char *blocks = option_text(arguments, "blocks");
    size_t other_sources = (size_t)option_given(arguments, "stored") + (blocks != NULL);
    if (arguments->operand_count == 0 || arguments->operand_count + other_sources != 2) {
        return usage_error(arguments->subcommand,
                           "give a CHAMBER, and one of FILE, --stored and --blocks");
    }
    if (option_given(arguments, "step") && !option_given(arguments, "start")) {
        return usage_error(arguments->subcommand, "--step needs --start");
    }
    json_t *body = body_of_options(arguments);
    if (body == NULL) {
        return EXIT_USAGE;
    }
    const char *path = arguments->operand_count == 2 ? arguments->operands[1] : blocks;
    struct error error;
    bool ok = path == NULL || put_file(body, path, blocks != NULL, &error);
    return submit(arguments, body, ok ? NULL : &error);
}

static const struct option_row plain_options[] = {TIMEOUT_OPTION, {0}};

static const struct option_row load_options[] = {
    {"stored", "NAME", "in place of FILE: a profile in the gateway's profile_dir"},
    {"blocks", "FILE", "in place of FILE: a JSON list of rows of raw words, the header first"},
    {"start", NULL, "start it once it is loaded"},
    {"step", "N", "with --start: at this step (1)"},
    {"timeout", "SECONDS", "stop waiting after this long without a sign of the transfer (30)"},
    {0},
};

static const struct option_row start_options[] = {
    {"step", "N", "start at this step (1)"},
    {"name", "NAME", "refuse unless the loaded profile has this name"},
    TIMEOUT_OPTION,
    {0},
};

static const struct option_row stop_options[] = {
    {"all-off", NULL, "also switch every event off, which stops the chamber"},
    TIMEOUT_OPTION,
    {0},
};

#define COMMAND(its_operands, its_options, its_run)                                                \
    .operands = (its_operands), .options = (its_options), .run = (its_run),                        \
    .shared_options = broker_options, .exit_status = REQUEST_EXIT_STATUS
#define PLAIN_COMMAND COMMAND("CHAMBER", plain_options, run_plain)

const struct subcommand command_subcommands[] = {
    {"profile load", COMMAND("CHAMBER [FILE]", load_options, run_load),
     .purpose = "send a profile to a controller, and perhaps start it",
     .description =
         "Sends a profile, in JSON or as a controller saves it, in place of the one that the "
         "controller holds. The gateway checks all of it first, and refuses while a profile "
         "runs. Progress is shown on standard error.\n\n"
         "Ctrl-C ends only the waiting: the gateway goes on, and with --start it starts the "
         "profile. To end the transfer, use profile cancel."},
    {"profile cancel", PLAIN_COMMAND, .purpose = "end a transfer",
     .description = "Ends the transfer of a profile, whoever began it. To end a profile that "
                    "runs, use profile stop."},
    {"profile start", COMMAND("CHAMBER", start_options, run_plain),
     .purpose = "start the loaded profile",
     .description = "Starts the profile that the controller holds, and waits until it runs."},
    {"profile hold", PLAIN_COMMAND, .purpose = "pause the profile",
     .description = "Puts the running profile on hold, at its present set points."},
    {"profile resume", PLAIN_COMMAND, .purpose = "go on after a hold",
     .description = "Lets a profile that is on hold go on."},
    {"profile stop", COMMAND("CHAMBER", stop_options, run_plain), .purpose = "stop the profile",
     .description = "Stops the profile. Without --all-off, the chamber itself may stay on."},
    {"profile next_step", PLAIN_COMMAND, .purpose = "go to the next step",
     .description = "Moves the profile on by a step. Some models do so only on hold."},
    {"profile previous_step", PLAIN_COMMAND, .purpose = "go to the previous step",
     .description = "Moves the profile back by a step. Some models do so only on hold."},
    {"profile add_time", COMMAND("CHAMBER MINUTES", plain_options, run_add_time),
     .purpose = "lengthen the present step",
     .description = "Adds whole minutes to the time that is left of the present step."},
    {"alarms reset", PLAIN_COMMAND, .purpose = "reset the alarms",
     .description = "Resets the controller's alarms. One whose cause remains stays active."},
    {"alarms silence", PLAIN_COMMAND, .purpose = "silence the alarms",
     .description =
         "Silences the controller's alarms without resetting them. Only some models can."},
    {"pumpdown reset", PLAIN_COMMAND, .purpose = "reset the pumpdown",
     .description = "Tells the controller to reset the refrigeration's pumpdown."},
    {"autotune start", COMMAND("CHAMBER LOOP", plain_options, run_for_loop),
     .purpose = "begin tuning a loop",
     .description = "Starts the autotune of a loop, which goes by its configured name."},
    {"autotune cancel", COMMAND("CHAMBER LOOP", plain_options, run_for_loop),
     .purpose = "end the tuning of a loop",
     .description = "Cancels the autotune of a loop, which goes by its configured name."},
    {0},
};
