/* The JSON that ../status.c writes, for tsc. It is not served. */

interface Fault {
  message: string;
  age_s: number;
}

interface Broker {
  url: string;
  connected: boolean;
  for_s: number;
  waiting: number;
  dropped: number;
  last_fault: Fault | null;
}

interface Bus {
  name: string;
  port: string;
  port_open: boolean;
  exchanges: Record<string, number>;
  last_fault: Fault | null;
}

interface Gateway {
  name: string;
  version: string;
  time: string;
  uptime_s: number;
  last_reload: Reload | null;
  broker: Broker | null;
  buses: Bus[];
}

interface Reload {
  ok: boolean;
  age_s: number;
}

/** A string is a register value that no table lists. */
type Switch = boolean | string | null;

interface Profile {
  state: string | null;
  name: string | null;
  step: number | null;
  steps: number | null;
  step_remaining_s?: number | null;
  ends?: string | null;
}

interface State {
  mode: "ready" | "loading" | "maintenance";
  loops: Record<string, {
    value: number | null;
    setpoint: number | null;
    output: number | null;
    manual?: boolean | null;
  }>;
  monitors?: Record<string, { value: number | null }>;
  events?: Record<string, Switch>;
  customer_events?: Record<string, Switch>;
  light?: Switch;
  profile: Profile;
  alarms: string[] | null;
  notices?: string[] | null;
}

interface Format {
  unit: string;
  decimals: number;
}

interface Transfer {
  state: "idle" | "waiting" | "sending" | "installing" | "done" | "failed";
  name: string | null;
  sent: number;
  total: number;
}

interface Chamber {
  name: string;
  model: string;
  bus: string;
  address: number;
  loops: string[];
  online: boolean;
  quality: "good" | "stale" | "frozen" | "offline";
  offline_reason: string | null;
  active_alarms: string[];
  age_s: number | null;
  state: State | null;
  transfer: Transfer;
  formats: Record<string, Format | undefined>;
}

interface Status {
  gateway: Gateway;
  chambers: Chamber[];
}

type Samples = (number | null)[];

interface Series {
  low: Samples;
  high: Samples;
  setpoint: Samples;
}

interface Trend {
  from: string;
  step_s: number;
  loops: Record<string, Series>;
}

type Tone = "good" | "busy" | "warning" | "bad" | "off";

/** What dom.js takes as a child. The false and the empty are left out. */
type Child = Node | string | false | null | undefined;
