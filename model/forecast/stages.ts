// A forecast has its own trees for each stage of a flight, each with the features that help there. They were chosen on
// March 2008, with the two months before it to learn from.

export const STAGES = ["scheduled", "gate", "taxiing", "airborne"] as const;
export type Stage = (typeof STAGES)[number];

const OWN_ROW = [
  ...["uniquecarrier", "crsdeptime", "crsarrtime", "distance"],
  ...["origin_lat", "origin_lon", "dest_lat", "dest_lon"],
];

const WEATHER = ["weather_wind", "weather_visib", "weather_precip", "weather_temp"];

const BEFORE_LEAVING = [
  ...OWN_ROW,
  ...WEATHER,
  ...["flight_28d", "flight_late_28d", "flight_depdelay_28d", "flight_taxiout_28d"],
  ...["origin_depdelay_1h", "origin_depdelay_4h", "origin_overdue", "origin_cancelled_3h", "origin_taxiout_2h"],
  ...["origin_inbound_1h", "origin_inbound_depdelay_2h", "origin_inbound_overdue", "origin_hour_late_28d"],
  ...["dest_1h", "dest_overdue", "dest_taxiout_1h", "dest_depdelay_2h", "dest_arrdelay_2h", "dest_cancelled_3h"],
  ...[
    "dest_hour_28d",
    "dest_net",
    "carrier_depdelay_2h",
    "carrier_origin_depdelay_3h",
    "wind_field",
    "expected_excess",
  ],
];

const AFTER_LEAVING = [
  ...OWN_ROW,
  ...["depdelay", "flight_28d", "route_12h", "route_3d", "origin_inbound_1h"],
  ...["dest_1h", "dest_overdue", "dest_taxiout_1h", "dest_queue_20m", "dest_depdelay_2h", "dest_hour_28d"],
  ...["dest_net", "approach_net", "wind_field", "expected_excess"],
];

const STAGE_FEATURES: Record<Stage, string[]> = {
  scheduled: [
    ...BEFORE_LEAVING,
    ...["dest_4h", "route_3d", "carrier_inbound_depdelay_3h", "carrier_dest_depdelay_3h", "number_depdelay_8h"],
    ...["feeder_depdelay_8h", "feeder_overdue", "earlier_feeder_depdelay_8h", "earlier_feeder_overdue"],
  ],
  gate: [
    ...BEFORE_LEAVING,
    ...["inbound_slack", "previous_state", "inbound_lateness", "inbound_elsewhere", "turn_slack", "turn_time"],
    ...["earlier_slack", "previous_delay", "origin_taxiout_30m", "origin_queue_20m", "carrier_origin_taxiout_1h"],
    "dest_queue_20m",
  ],
  taxiing: [
    ...AFTER_LEAVING,
    ...WEATHER,
    ...["origin_taxiout_10m", "origin_taxiout_30m", "origin_taxiout_2h", "origin_takeoffs_15m", "flight_taxiout_28d"],
    ...["origin_queue", "origin_queue_10m", "origin_queue_20m", "origin_queue_40m", "route_taxiout_6h"],
    ...["heading_queue_20m", "heading_taxiout_45m", "carrier_queue", "carrier_origin_taxiout_20m"],
  ],
  airborne: [
    ...AFTER_LEAVING,
    ...["taxiout", "dest_4h", "dest_holding", "dest_taxiin_1h", "dest_own_taxiout_1h", "carrier_dest_taxiin_2h"],
    ...["route_net", "route_3h", "reverse_6h", "approach_3h", "wind_90m", "dest_arrdelay_2h"],
  ],
};

/** The features whose values a forecast reads by itself, to find its starting point and what the feed lacks. */
export const SIGNALS = [
  "usual_trip",
  "usual_taxi",
  "expected_excess",
  "inbound_slack",
  "inbound_elsewhere",
  "origin_traffic",
  "dest_traffic",
] as const;

/** Their values, with NaN for null. */
export type Signals = Record<(typeof SIGNALS)[number], number>;

export const FORECAST_FEATURES = [...new Set([...Object.values(STAGE_FEATURES).flat(), ...SIGNALS])];

/** Whether a stage's trees may use a feature. One that the user has added is for all stages. */
export function isOfStage(feature: string, stage: Stage): boolean {
  return STAGE_FEATURES[stage].includes(feature) || !FORECAST_FEATURES.includes(feature);
}
