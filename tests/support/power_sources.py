"""Messages as real sources of watts publish them: the keys, a topic, a payload and its watts."""

_OPENDTU = {"preset": "opendtu", "device": "116491132532"}
_AHOY = {"preset": "ahoydtu", "device": "HM-800"}
_SHELLY = {"preset": "shelly", "device": "plug"}
_TASMOTA = {"preset": "tasmota", "device": "plug"}

SOURCES = [
    (_OPENDTU, "solar/116491132532/0/power", "312.4", 312.4),
    (_OPENDTU | {"channel": 2}, "solar/116491132532/2/power", "160", 160),
    (_AHOY, "inverter/HM-800/ch0/P_AC", "71.5", 71.5),
    (_AHOY, "inverter/HM-800/ch0", '{"U_AC":233.1,"P_AC":71.5}', 71.5),
    (_AHOY | {"channel": 1}, "inverter/HM-800/ch1/P_DC", "40", 40),
    (
        {"preset": "victron", "device": "e0ff50a097c0", "channel": 0},
        "N/e0ff50a097c0/solarcharger/0/Yield/Power",
        '{"value": 936}',
        936,
    ),
    (
        {"preset": "victron", "topic": "N/e0ff50a097c0/pvinverter/20/Ac/Power"},
        "N/e0ff50a097c0/pvinverter/20/Ac/Power",
        '{"value": 926}',
        926,
    ),
    (_SHELLY, "plug/status/switch:0", '{"id":0,"apower":8.9}', 8.9),
    (_SHELLY, "plug/status/pm1:0", '{"id":0,"apower":42}', 42),
    (
        _SHELLY | {"reverse": True},
        "plug/events/rpc",
        '{"params": {"switch:0": {"apower": -474.1}}}',
        474.1,
    ),
    (_TASMOTA, "tele/plug/SENSOR", '{"ENERGY":{"Power":45}}', 45),
    (_TASMOTA, "tele/plug/SENSOR", '{"ENERGY":{"Power":[45,0,5]}}', 50),
    (_TASMOTA | {"channel": 0}, "tele/plug/SENSOR", '{"ENERGY":{"Power":[45,5]}}', 45),
    ({"preset": "solarassistant"}, "solar_assistant/inverter_1/pv_power/state", "2100", 2100),
    ({"preset": "esphome", "device": "shed"}, "shed/sensor/power/state", "0.0", 0),
    (
        {"preset": "esphome", "device": "shed", "entity": "pv_kw"},
        "shed/sensor/pv_kw/state",
        "2",
        2e3,
    ),
    ({"topic": "pv", "path": "a.b", "unit": "kW"}, "pv", '{"a":{"b":1.25}}', 1250),
]
