add_unit_test(mqtt_fault gateway_mqtt)
add_unit_test(mqtt_inbox gateway_mqtt)
add_unit_test(mqtt_outbox gateway_mqtt)
add_unit_test(mqtt_topics gateway_mqtt)
