add_unit_test(cli_view cli_view)
