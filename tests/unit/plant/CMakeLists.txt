add_unit_test(forecast gateway_plant virtual_rig)
add_unit_test(plant virtual_plant)
add_unit_test(plant_on_ptys gateway_plant far_end)
add_unit_test(plant_update virtual_plant)
