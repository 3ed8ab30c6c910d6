/* What the configuration is loaded as. Mistakes are tested on the program, in tests/system. */

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "gateway/base/memory.h"
#include "gateway/config/config.h"
#include "tests/unit/unit.h"

#define JSON(...) #__VA_ARGS__
#define DEVICE "\"port\": \"/dev/ttyUSB0\","
#define OVEN JSON("name" : "oven", "address" : 7, "model" : "ezt-570i")

struct loaded {
    struct config *config;
    char *report;
};

static struct loaded load_for(const struct model *const *known_models, const char *text)
{
    char path[] = "/tmp/test_config.XXXXXX";
    FILE *file = fdopen(mkstemp(path), "w");
    fputs(text, file);
    fclose(file);

    struct loaded loaded = {0};
    size_t size = 0;
    FILE *report = open_memstream(&loaded.report, &size);
    loaded.config = config_load_for(known_models, path, report);
    fclose(report);
    unlink(path);
    return loaded;
}

/* A gateway with one bus. `top` and `bus` are further members, each with a comma after it. */
static char *document(const char *top, const char *bus, const char *chambers)
{
    return text_format("{%s \"name\": \"lab\", \"buses\": [{%s \"name\": \"line\", "
                       "\"chambers\": [%s]}]}",
                       top, bus, chambers);
}

/* The configuration lasts until the test's teardown. */
static const struct config *load(void **state, const char *top, const char *bus,
                                 const char *chambers)
{
    char *text = document(top, bus, chambers);
    struct loaded loaded = load_for(models, text);
    assert_string_equal(loaded.report, "");
    free(loaded.report);
    free(text);
    config_free(*state);
    *state = loaded.config;
    return must_have(loaded.config);
}

static int unload(void **state)
{
    config_free(*state);
    return 0;
}

static const struct chamber_config *load_oven(void **state, const char *members)
{
    char *chamber = text_format("{" OVEN ", %s}", members);
    const struct config *config = load(state, "", DEVICE, chamber);
    free(chamber);
    return &config->buses[0].chambers[0];
}

static void assert_events(const struct chamber_config *chamber, const char *expected)
{
    char text[256] = "";
    for (int i = 0; i < MAX_EVENTS; i++) {
        if (chamber->equipment.events[i][0] != '\0') {
            snprintf(text + strlen(text), sizeof text - strlen(text), "%d:%s ", i + 1,
                     chamber->equipment.events[i]);
        }
    }
    assert_string_equal(text, expected);
}

static bool admits(const struct address_list *list, const char *endpoint)
{
    struct sockaddr_storage peer;
    assert_true(address_parse_endpoint(endpoint, &peer));
    return address_list_contains(list, &peer);
}

TEST(what_is_left_out_is_off)
{
    const struct config *config = load(state, "", DEVICE, "{" OVEN "}");
    assert_string_equal(config->name, "lab");
    assert_null(config->state_dir);
    assert_null(config->profile_dir);
    assert_null(config->mqtt);
    assert_null(config->modbus_tcp);
}

TEST(a_line_is_set_up_for_its_model)
{
    const struct line_config *line = &load(state, "", DEVICE, "{" OVEN "}")->buses[0].line;
    assert_string_equal(line->name, "line");
    assert_string_equal(line->port, "/dev/ttyUSB0");
    assert_null(line->host);
    assert_int_equal(line->baud, 9600);
    assert_int_equal(line->parity, 'E');
    assert_int_equal(line->gap, MILLISECONDS(203));
    assert_int_equal(line->timeout, SECONDS(1));
    assert_int_equal(line->direction, DIRECTION_AUTOMATIC);
    assert_false(line->echo || line->aligned_reads);
}

TEST(a_line_takes_every_setting)
{
    const char *bus = DEVICE JSON("baud" : 19200, "parity"
                                  : "none", "gap_ms" : 250, "timeout_ms" : 3e2, "rs485"
                                  : "rts", "echo"
                                  : true, "aligned_reads"
                                  : true, );
    const struct line_config *line = &load(state, "", bus, "{" OVEN "}")->buses[0].line;
    assert_int_equal(line->baud, 19200);
    assert_int_equal(line->parity, 'N');
    assert_int_equal(line->gap, MILLISECONDS(250));
    assert_int_equal(line->timeout, MILLISECONDS(300));
    assert_int_equal(line->direction, DIRECTION_RTS);
    assert_true(line->echo && line->aligned_reads);
}

TEST(a_shared_line_pauses_for_its_slowest_model)
{
    const char *chambers = JSON({"name" : "a", "address" : 1, "model" : "ezt-570s"},
                                {"name" : "b", "address" : 2, "model" : "ezt-570i"},
                                {"name" : "c", "address" : 3, "model" : "ezt-570s"});
    assert_int_equal(load(state, "", DEVICE, chambers)->buses[0].line.gap, MILLISECONDS(203));
}

TEST(models_that_speak_differently_cannot_share_a_line)
{
    struct model other = *model_named("ezt-570s");
    other.name = "other";
    other.baud = 19200;
    other.parity = 'N';
    const struct model *const known[] = {model_named("ezt-570i"), &other, NULL};
    char *text =
        document("", DEVICE, "{" OVEN "}," JSON({"name" : "b", "address" : 2, "model" : "other"}));

    struct loaded loaded = load_for(known, text);
    assert_null(loaded.config);
    assert_contains(loaded.report, "buses[0].chambers[1].model: other (19200 8N1) cannot share a "
                                   "line with ezt-570i (9600 8E1)");
    free(loaded.report);
    free(text);
}

TEST(a_device_server_is_split_into_host_and_port)
{
    const char *bus = JSON("port" : "tcp://[2001:db8::5]:4001", );
    const struct line_config *line = &load(state, "", bus, "{" OVEN "}")->buses[0].line;
    assert_string_equal(line->port, "tcp://[2001:db8::5]:4001");
    assert_string_equal(line->host, "2001:db8::5");
    assert_string_equal(line->service, "4001");
}

TEST(modbus_tcp_has_port_502_and_takes_models_of_any_speed)
{
    const char *bus = JSON("port" : "modbus-tcp://[2001:db8::5]", );
    const char *chambers = JSON({"name" : "a", "address" : 1, "model" : "ezt-430i-f4"},
                                {"name" : "b", "address" : 2, "model" : "ezt-570s"});
    const struct line_config *line = &load(state, "", bus, chambers)->buses[0].line;
    assert_true(line->is_modbus_tcp);
    assert_string_equal(line->host, "2001:db8::5");
    assert_string_equal(line->service, "502");
    assert_int_equal(line->baud, 9600);
    assert_int_equal(line->gap, MILLISECONDS(138));
    assert_false(line->gap_is_given);
}

TEST(relative_paths_start_at_the_file)
{
    const struct config *config = load(state,
                                       JSON("state_dir"
                                            : "state", "profile_dir"
                                            : "/p", ),
                                       JSON("port"
                                            : "tty", ),
                                       "{" OVEN "}");
    assert_string_equal(config->state_dir, "/tmp/state");
    assert_string_equal(config->profile_dir, "/p");
    assert_string_equal(config->buses[0].line.port, "/tmp/tty");
}

TEST(a_chamber_has_one_temperature_loop_by_default)
{
    const struct chamber_config *oven =
        &load(state, "", DEVICE, "{" OVEN "}")->buses[0].chambers[0];
    assert_string_equal(oven->name, "oven");
    assert_int_equal(oven->address, 7);
    assert_int_equal(oven->unit, 7);
    assert_ptr_equal(oven->model, model_named("ezt-570i"));
    assert_string_equal(oven->type->name, "standard");
    assert_int_equal(oven->poll_period, SECONDS(1));
    assert_false(oven->read_only || oven->allow_limit_changes);
    assert_int_equal(oven->equipment.loop_count, 1);
    assert_string_equal(oven->equipment.loops[0].name, "temperature");
    assert_string_equal(oven->equipment.loops[0].unit, "°C");
    assert_int_equal(oven->equipment.monitor_count, 0);
    assert_int_equal(oven->equipment.options, 0);
    assert_events(oven, "1:chamber ");
}

TEST(a_chamber_takes_every_setting)
{
    const struct chamber_config *oven = load_oven(state, JSON("unit"
                                                              : null, "poll_ms" : 500, "read_only"
                                                              : true, "allow_limit_changes"
                                                              : true, "options"
                                                              : [ "condensation", "defrost" ]));
    assert_int_equal(oven->unit, 0);
    assert_int_equal(oven->poll_period, MILLISECONDS(500));
    assert_true(oven->read_only && oven->allow_limit_changes);
    assert_int_equal(oven->equipment.options, FEATURE_CONDENSATION | FEATURE_DEFROST);
}

TEST(channels_have_bounds_and_units)
{
    const char *members = JSON("temperature_unit"
                               : "F", "monitors"
                               : ["probe"], "loops"
                               : [
                                   {"name" : "temperature", "min" : -40.5, "decimals" : 1},
                                   {"name" : "pressure", "unit" : "kPa", "max" : 200}
                               ]);
    const struct equipment *equipment = &load_oven(state, members)->equipment;
    assert_string_equal(equipment->loops[0].unit, "°F");
    assert_true(equipment->loops[0].min == -40.5 && isinf(equipment->loops[0].max));
    assert_string_equal(equipment->loops[1].unit, "kPa");
    assert_true(isinf(equipment->loops[1].min) && equipment->loops[1].max == 200);
    assert_int_equal(equipment->monitor_count, 1);
    assert_string_equal(equipment->monitors[0].name, "probe");
}

TEST(a_name_brings_its_meaning_in_any_case)
{
    const struct channel *loop = &load_oven(state, JSON("loops"
                                                        : ["Humidity"]))
                                      ->equipment.loops[0];
    assert_string_equal(loop->name, "Humidity");
    assert_int_equal(loop->quantity, QUANTITY_HUMIDITY);
}

TEST(default_events_follow_the_type_and_the_loops)
{
    assert_events(load_oven(state, JSON("loops"
                                        : [ "temperature", "humidity", "altitude" ])),
                  "1:chamber 2:humidity 5:altitude ");
    assert_events(load_oven(state, JSON("type"
                                        : "vts", "loops"
                                        : [ "hot", "humidity" ])),
                  "1:hot_chamber 2:cold_chamber ");
}

TEST(listed_events_replace_the_default_and_find_their_positions)
{
    assert_events(load_oven(state, JSON("events" : [ "defrost", "purge" ])), "4:purge 9:defrost ");
    assert_events(load_oven(state, JSON("events" : [])), "");
}

TEST(customer_events_are_counted_or_named)
{
    const struct equipment *counted = &load_oven(state, JSON("customer_events" : 2))->equipment;
    assert_string_equal(counted->customer_events[1], "2");
    assert_string_equal(counted->customer_events[2], "");

    const struct equipment *named = &load_oven(state, JSON("customer_events" : ["dut"]))->equipment;
    assert_string_equal(named->customer_events[0], "dut");
    assert_string_equal(named->customer_events[1], "");
}

TEST(mqtt_is_named_after_the_gateway)
{
    const struct mqtt_config *mqtt = load(state,
                                          JSON("mqtt"
                                               : {"url" : "mqtt://broker"}, ),
                                          DEVICE, "{" OVEN "}")
                                         ->mqtt;
    assert_string_equal(mqtt->url, "mqtt://broker");
    assert_string_equal(mqtt->prefix, "chamberd/lab");
    assert_string_equal(mqtt->client_id, "chamberd-lab");
    assert_true(mqtt->version_5);
    assert_null(mqtt->password);
}

TEST(a_password_file_gives_its_line_without_mark_or_line_end)
{
    char path[] = "/tmp/test_config.XXXXXX";
    FILE *file = fdopen(mkstemp(path), "w");
    fputs("\uFEFF pass word \r\n", file);
    fclose(file);
    char *top = text_format("\"mqtt\": {\"url\": \"mqtts://[::1]:8883\", \"version\": \"3.1.1\", "
                            "\"username\": \"me\", \"password_file\": \"%s\"},",
                            path);
    const struct mqtt_config *mqtt = load(state, top, DEVICE, "{" OVEN "}")->mqtt;
    unlink(path);
    free(top);

    assert_string_equal(mqtt->username, "me");
    assert_string_equal(mqtt->password, " pass word ");
    assert_false(mqtt->version_5);
}

TEST(anyone_may_read_and_only_loopback_may_write)
{
    const char *top = JSON("modbus_tcp" : {"listen" : "[::]:502"}, );
    const struct modbus_config *modbus = load(state, top, DEVICE, "{" OVEN "}")->modbus_tcp;
    assert_int_equal(modbus->endpoint.ss_family, AF_INET6);
    assert_int_equal(modbus->max_clients, 256);
    assert_true(admits(&modbus->read_from, "192.0.2.7:1"));
    assert_true(admits(&modbus->read_from, "[2001:db8::1]:1"));
    assert_true(admits(&modbus->write_from, "127.0.0.2:1"));
    assert_true(admits(&modbus->write_from, "[::1]:1"));
    assert_false(admits(&modbus->write_from, "192.0.2.7:1"));
}

TEST(an_access_list_replaces_the_default)
{
    const char *top =
        JSON("modbus_tcp"
             : {"listen" : "0.0.0.0:502", "read_from" : ["192.0.2.0/24"], "write_from" : []}, );
    const struct modbus_config *modbus = load(state, top, DEVICE, "{" OVEN "}")->modbus_tcp;
    assert_true(admits(&modbus->read_from, "192.0.2.7:1"));
    assert_false(admits(&modbus->read_from, "127.0.0.1:1"));
    assert_false(admits(&modbus->write_from, "127.0.0.1:1"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(what_is_left_out_is_off, unload),
        cmocka_unit_test_teardown(a_line_is_set_up_for_its_model, unload),
        cmocka_unit_test_teardown(a_line_takes_every_setting, unload),
        cmocka_unit_test_teardown(a_shared_line_pauses_for_its_slowest_model, unload),
        cmocka_unit_test_teardown(models_that_speak_differently_cannot_share_a_line, unload),
        cmocka_unit_test_teardown(a_device_server_is_split_into_host_and_port, unload),
        cmocka_unit_test_teardown(modbus_tcp_has_port_502_and_takes_models_of_any_speed, unload),
        cmocka_unit_test_teardown(relative_paths_start_at_the_file, unload),
        cmocka_unit_test_teardown(a_chamber_has_one_temperature_loop_by_default, unload),
        cmocka_unit_test_teardown(a_chamber_takes_every_setting, unload),
        cmocka_unit_test_teardown(channels_have_bounds_and_units, unload),
        cmocka_unit_test_teardown(a_name_brings_its_meaning_in_any_case, unload),
        cmocka_unit_test_teardown(default_events_follow_the_type_and_the_loops, unload),
        cmocka_unit_test_teardown(listed_events_replace_the_default_and_find_their_positions,
                                  unload),
        cmocka_unit_test_teardown(customer_events_are_counted_or_named, unload),
        cmocka_unit_test_teardown(mqtt_is_named_after_the_gateway, unload),
        cmocka_unit_test_teardown(a_password_file_gives_its_line_without_mark_or_line_end, unload),
        cmocka_unit_test_teardown(anyone_may_read_and_only_loopback_may_write, unload),
        cmocka_unit_test_teardown(an_access_list_replaces_the_default, unload),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
