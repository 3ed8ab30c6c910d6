"""What a chaos run leaves behind. Times are those of time.monotonic(); values are raw words."""

import collections
import dataclasses

# By the path of each point that the run moves and watches.
VALUE, SETPOINT = "loops/temperature/value", "loops/temperature/setpoint"
HUMIDITY, HUMIDITY_SETPOINT = "loops/humidity/value", "loops/humidity/setpoint"
POINTS = VALUE, SETPOINT, HUMIDITY, HUMIDITY_SETPOINT
RESET = "alarms/reset"

EZT_570 = {VALUE: 61, SETPOINT: 60, HUMIDITY: 73, HUMIDITY_SETPOINT: 72, RESET: 54}
EZT_430 = {VALUE: 35, SETPOINT: 36, HUMIDITY: 40, HUMIDITY_SETPOINT: 41, RESET: 1}


@dataclasses.dataclass(frozen=True)
class Chamber:
    name: str
    bus: str
    address: int  # and its Modbus-TCP unit
    model: str

    @property
    def registers(self):
        return EZT_430 if self.model == "ezt-430i" else EZT_570


# A register's word, and when a controller came to hold it, was sent it, or was shown to hold it.
Word = collections.namedtuple("Word", "chamber register value time")

# A write that a client asked for, with the id of its command or, over Modbus-TCP, None.
Request = collections.namedtuple("Request", "word id")

# A state, from either topic, or a result.
Published = collections.namedtuple("Published", "chamber topic time payload")

Sample = collections.namedtuple("Sample", "memory_kib descriptors")


@dataclasses.dataclass
class Evidence:
    held: list = dataclasses.field(default_factory=list)  # Word
    written: list = dataclasses.field(default_factory=list)  # Word, whatever became of the write
    shown: list = dataclasses.field(default_factory=list)  # Word
    requests: list = dataclasses.field(default_factory=list)  # Request
    arrived: set = dataclasses.field(default_factory=set)  # ids that the gateway acknowledged
    states: list = dataclasses.field(default_factory=list)  # Published, in the order of delivery
    results: list = dataclasses.field(default_factory=list)  # Published
    violations: list = dataclasses.field(default_factory=list)
    samples: list = dataclasses.field(default_factory=list)  # Sample, in the storm
    calm: list = dataclasses.field(default_factory=list)  # Sample, before and after it
    counts: collections.Counter = dataclasses.field(default_factory=collections.Counter)
