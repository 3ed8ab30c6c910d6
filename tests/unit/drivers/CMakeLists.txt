add_unit_test(ezt_570 drivers)
add_unit_test(ezt_430i virtual_rig)
add_unit_test(ezt_430i_f4 virtual_rig)
add_unit_test(ezt_430i_f4_profile virtual_rig)
