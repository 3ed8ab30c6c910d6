/* The reporter and the requests on a real plant. A list of messages takes the place of link.c. */
#include <stdio.h>
#include <stdlib.h>

#include "gateway/frontends/mqtt/mqtt.h"
#include "gateway/mqtt_client/link.h"
#include "tests/unit/rig/lab.h"

static struct link {
    struct link_handlers handlers;
    struct message_queue published;
    bool is_open;
    bool has_announced_stop;
} broker;

struct link *link_open(uv_loop_t *loop, const struct mqtt_config *config, char *status_topic,
                       char *claim_topic, struct link_handlers handlers)
{
    free(claim_topic);
    (void)loop, (void)config;
    free(status_topic);
    broker = (struct link){handlers, .is_open = true};
    queue_init(&broker.published);
    return &broker;
}

void link_subscribe(struct link *link, char *filter, bool is_required)
{
    (void)link, (void)is_required;
    free(filter);
}

void link_publish(struct link *link, struct message *message)
{
    assert_true(link->is_open);
    queue_insert(&link->published, message, NULL);
}

struct mqtt_health link_health(struct link *link)
{
    return (struct mqtt_health){.not_ready = "the broker is not connected",
                                .waiting = link->published.count};
}

bool link_can_use(const struct mqtt_config *config)
{
    return config != NULL;
}

bool link_uses(const struct link *link, const struct mqtt_config *config)
{
    (void)config;
    return link->is_open;
}

void link_reconnect(struct link *link, const struct mqtt_config *config)
{
    (void)link, (void)config;
    fail();
}

void link_announce_stop(struct link *link)
{
    link->has_announced_stop = true;
}

void link_close(struct link *link)
{
    link->is_open = false;
}

static struct lab lab;
static void *mqtt;

static void open_lab(void)
{
    static const struct mqtt_config config = {"lab", "mqtt://broker", .prefix = "p"};
    lab_open(&lab, NULL, NULL);
    lab_add(&lab, "a", 1);
    mqtt = mqtt_front_end.start(&lab.loop, lab.plant, &(struct config){.mqtt = &config});
    assert_non_null(mqtt);
    broker.handlers.on_connected(broker.handlers.context);
}

static void close_lab(void)
{
    if (broker.is_open) {
        mqtt_front_end.stop(mqtt);
    }
    lab_close(&lab);
    queue_clear(&broker.published);
}

/* The topics published since the last call that begin with `prefix`, without it. */
static const char *take_topics(const char *prefix)
{
    static char topics[4096];
    topics[0] = '\0';
    QUEUE_FOREACH (message, &broker.published) {
        if (strncmp(message->topic, prefix, strlen(prefix)) == 0) {
            snprintf(topics + strlen(topics), sizeof topics - strlen(topics), "%s ",
                     message->kind == MESSAGE_PRESENCE ? message->payload
                                                       : message->topic + strlen(prefix));
        }
    }
    queue_clear(&broker.published);
    return topics;
}

static const struct message *latest(const char *topic)
{
    static const struct message none = {.payload = "(none)"};
    const struct message *found = &none;
    QUEUE_FOREACH (message, &broker.published) {
        found = strcmp(message->topic, topic) == 0 ? message : found;
    }
    return found;
}

static struct bytes text(const char *characters)
{
    return (struct bytes){(char *)characters, strlen(characters)};
}

static struct delivery delivery_of(const char *topic, const char *payload)
{
    return (struct delivery){text(topic), text(payload), .arrived = clock_now(),
                             .sent_after = clock_now(), .expires = NEVER};
}

static void deliver(struct delivery delivery)
{
    broker.handlers.on_delivery(broker.handlers.context, &delivery);
}

static const char *result_of(struct delivery delivery)
{
    queue_clear(&broker.published);
    deliver(delivery);
    lab_run(&lab, SECONDS(5));
    return latest("p/a/result")->payload;
}

TEST(a_connection_gets_every_retained_topic_with_online_last)
{
    open_lab();
    assert_int_equal(latest("p/a/state")->kind, MESSAGE_SNAPSHOT);
    assert_string_equal(take_topics("p/a/"), "info transfer settings state online ");
    broker.handlers.on_connected(broker.handlers.context);
    assert_string_equal(take_topics("p/a/"), "info transfer settings state online ");
    lab_tell("1 off");
    lab_run(&lab, SECONDS(30));
    assert_string_equal(latest("p/a/availability")->payload, "offline");
    take_topics("");
    broker.handlers.on_connected(broker.handlers.context);
    assert_string_equal(take_topics("p/a/"), "info transfer offline ");
    close_lab();
}

TEST(a_connection_just_after_a_stall_gets_no_old_value)
{
    open_lab();
    lab_stall(SECONDS(60));
    broker.handlers.on_connected(broker.handlers.context);
    assert_contains(latest("p/a/state")->payload, "\"value\":null");
    close_lab();
}

TEST(a_new_state_can_become_history_and_an_alarm_is_a_record)
{
    open_lab();
    lab_tell("1 alarm door_open on");
    lab_run(&lab, SECONDS(3));
    assert_string_equal(latest("p/a/state")->history_topic, "p/a/history");
    assert_contains(latest("p/a/state")->payload, "\"alarms\":[\"door_open\"]");
    assert_int_equal(latest("p/a/alarm")->kind, MESSAGE_RECORD);
    assert_contains(latest("p/a/alarm")->payload, "\"alarm\":\"door_open\",\"active\":true");
    close_lab();
}

TEST(a_chamber_that_is_added_is_published_and_one_that_is_removed_answers_and_goes_offline)
{
    open_lab();
    take_topics("");
    const struct chamber *added = lab_add(&lab, "b", 2);
    const char *topics = take_topics("p/b/");
    assert_ptr_equal(strstr(topics, "info transfer offline "), topics);
    assert_contains(topics, "settings online ");

    deliver(delivery_of("p/b/set/loops/temperature/setpoint", "40"));
    plant_remove_chamber(added);
    assert_contains(latest("p/b/result")->payload, "\"ok\":false");
    assert_string_equal(latest("p/b/availability")->payload, "offline");
    take_topics("");
    deliver(delivery_of("p/b/set/loops/temperature/setpoint", "40"));
    broker.handlers.on_connected(broker.handlers.context);
    assert_string_equal(take_topics("p/b/"), "");
    close_lab();
}

TEST(info_is_published_again_when_the_stale_age_changes_and_not_otherwise)
{
    open_lab();
    assert_contains(latest("p/a/info")->payload, "\"stale_after_s\":2");
    take_topics("");
    lab_run(&lab, SECONDS(60));
    assert_null(strstr(take_topics("p/a/"), "info"));
    for (uint8_t address = 2; address <= 14; address++) {
        struct chamber_config config =
            lab_chamber("ezt-570i", (char[]){(char)('a' + address), '\0'}, address);
        plant_add_chamber(lab.bus, &config);
    }
    lab_run(&lab, 0);
    assert_contains(latest("p/a/info")->payload, "\"stale_after_s\":3");
    assert_string_equal(take_topics("p/a/"), "info ");
    close_lab();
}

TEST(each_kind_of_command_gets_its_result)
{
    static const char *const cases[][3] = {
        {"p/a/set/loops/temperature/setpoint", "40",
         "\"values\":{\"loops/temperature/setpoint\":40"},
        {"p/a/set", "{\"id\":7,\"events\":{\"chamber\":true}}", "\"id\":7,\"command\":\"set\""},
        {"p/a/set", "{", "malformed JSON"},
        {"p/a/cmd/alarms/reset", "{}", "\"alarms/reset\",\"source\":\"mqtt\",\"ok\":true"},
        {"p/a/cmd/profile/load", "{\"stored\":\"soak\"}", "the configuration has no profile_dir"},
        {"p/a/cmd/nothing", "{}", "\"code\":\"unsupported\""},
        {"p/a/set", "", "(none)"},
        {"p/ab/set", "{", "(none)"},
    };
    open_lab();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *result = result_of(delivery_of(cases[i][0], cases[i][1]));
        assert_contains(result, cases[i][2]);
    }
    close_lab();
}

TEST(a_retained_or_late_command_is_not_run)
{
    open_lab();
    struct delivery delivery =
        delivery_of("p/a/set", "{\"id\":1,\"loops\":{\"temperature\":{\"setpoint\":40}}}");
    delivery.retained = true;
    const char *result = result_of(delivery);
    assert_contains(result, "\"id\":1,");
    assert_contains(result, "\"code\":\"retained\"");
    delivery.retained = false;
    delivery.expires = clock_now() - 1;
    result = result_of(delivery);
    assert_contains(result, "\"code\":\"expired\"");
    assert_string_equal(lab_tell("1 get 60"), "250");
    close_lab();
}

TEST(a_response_topic_gets_the_result_too_unless_it_is_one_of_ours)
{
    open_lab();
    struct delivery delivery = delivery_of("p/a/set/loops/temperature/setpoint", "40");
    delivery.response_topic = text("answers");
    delivery.correlation = text("c1");
    const char *result = result_of(delivery);
    assert_string_equal(latest("answers")->payload, result);
    assert_string_equal(latest("answers")->correlation.data, "c1");
    delivery.response_topic = text("p/forged");
    result = result_of(delivery);
    assert_contains(result, "\"ok\":true");
    assert_string_equal(take_topics("p/forged"), "");
    close_lab();
}

TEST(a_command_goes_on_if_the_front_end_is_stopped_while_it_waits)
{
    open_lab();
    struct delivery delivery = delivery_of("p/a/set/loops/temperature/setpoint", "40");
    delivery.response_topic = text("answers");
    deliver(delivery);
    mqtt_front_end.stop(mqtt);
    assert_string_equal(latest("p/a/availability")->payload, "offline");
    lab_run(&lab, SECONDS(5));
    assert_string_equal(lab_tell("1 get 60"), "400");
    close_lab();
}

static void stop_and_destroy(void *plant)
{
    mqtt_front_end.stop(mqtt);
    plant_destroy(plant);
}

TEST(the_plant_knows_its_health_and_tells_it_of_a_stop_at_once)
{
    open_lab();
    struct front_end_health health;
    assert_true(plant_find_health(lab.plant, "mqtt", &health));
    assert_string_equal(health.not_ready, "the broker is not connected");
    assert_int_equal(health.waiting, 5);
    assert_false(plant_find_health(lab.plant, "other", &health));
    plant_stop(lab.plant, clock_now(), stop_and_destroy, lab.plant);
    assert_true(broker.has_announced_stop && broker.is_open);
    uv_run(&lab.loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&lab.loop), 0);
    queue_clear(&broker.published);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_connection_gets_every_retained_topic_with_online_last),
        cmocka_unit_test(a_connection_just_after_a_stall_gets_no_old_value),
        cmocka_unit_test(a_new_state_can_become_history_and_an_alarm_is_a_record),
        cmocka_unit_test(
            a_chamber_that_is_added_is_published_and_one_that_is_removed_answers_and_goes_offline),
        cmocka_unit_test(info_is_published_again_when_the_stale_age_changes_and_not_otherwise),
        cmocka_unit_test(each_kind_of_command_gets_its_result),
        cmocka_unit_test(a_retained_or_late_command_is_not_run),
        cmocka_unit_test(a_response_topic_gets_the_result_too_unless_it_is_one_of_ours),
        cmocka_unit_test(a_command_goes_on_if_the_front_end_is_stopped_while_it_waits),
        cmocka_unit_test(the_plant_knows_its_health_and_tells_it_of_a_stop_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
