import type { Dataset } from "./column.js";
import { AIRPORT_CODE, CARRIER_CODE, MONTH_NAMES, TAIL_NUMBER } from "./values.js";

export const airports: Dataset = {
  name: "airports",
  number: 1,
  key: ["iata"],
  nullableKey: [],
  telltale: ["name", "city", "lat", "tz_name", "description"],
  partitionBy: [],
  columns: {
    iata: {
      type: "code",
      literals: ["NAN", "nan", "NAT", "nat"],
      shape: AIRPORT_CODE,
      airportIds: "lookup",
      aliases: ["faa", "IATA_CODE", "IATA/FAA", "airport_code", "code", "AIRPORT"],
      doc: "The code that flights use.",
    },
    name: { type: "text", aliases: ["DISPLAY_AIRPORT_NAME", "airport", "airport_name"], doc: "The airport's name." },
    city: {
      type: "text",
      literals: ["Nan"],
      aliases: ["municipality", "DISPLAY_AIRPORT_CITY_NAME_FULL"],
      doc: "The city that it serves.",
    },
    state: { type: "text", aliases: ["AIRPORT_STATE_CODE"], doc: "Two letters, in the United States." },
    country: { type: "text", aliases: ["AIRPORT_COUNTRY_NAME"], doc: "As the source spells it." },
    icao: { type: "code", aliases: ["icao_code"], doc: "The four-letter code." },
    lat: { type: "double", unit: "degrees", usual: [-90, 90], aliases: ["latitude", "latitude_deg"], doc: "North." },
    lon: {
      type: "double",
      unit: "degrees",
      usual: [-180, 180],
      aliases: ["long", "lng", "longitude", "longitude_deg"],
      doc: "East.",
    },
    alt: {
      type: "int",
      unit: "feet",
      usual: [-1500, 15000],
      aliases: ["altitude", "elevation_ft", "elevation"],
      doc: "Elevation.",
    },
    tz_offset: {
      type: "double",
      unit: "hours",
      usual: [-12, 14],
      aliases: ["tz", "timezone"],
      doc: "From UTC, in standard time.",
    },
    dst: { type: "code", shape: /^[EASOZNU]$/, doc: "The daylight saving rule: A is American, N none, U unknown." },
    tz_name: { type: "text", aliases: ["tzone", "Tz database time zone"], doc: "The IANA time zone." },
    description: { type: "text", inputOnly: true, doc: "BTS's `City, ST: Name`, which is split into those columns." },
    airport_is_closed: {
      type: "text",
      inputOnly: true,
      aliases: ["type"],
      doc: "1, or OurAirports' `closed`, if it has closed, and so gives way to an open one.",
    },
    airport_is_latest: {
      type: "text",
      inputOnly: true,
      doc: "0 if a later line of BTS's table is about this airport.",
    },
  },
};

export const carriers: Dataset = {
  name: "carriers",
  number: 2,
  key: ["code"],
  nullableKey: [],
  telltale: ["description"],
  join: { code: "uniquecarrier" },
  partitionBy: [],
  columns: {
    code: {
      type: "code",
      literals: ["NA", "na", "NAN", "NAT"],
      shape: CARRIER_CODE,
      aliases: ["carrier", "IATA_CODE", "carrier_code", "airline_code", "UniqueCarrier", "iata"],
      doc: "The code that flights use.",
    },
    description: {
      type: "text",
      aliases: ["name", "AIRLINE", "airline_name", "carrier_name"],
      doc: "The airline's name.",
    },
    active: { type: "text", inputOnly: true, doc: "N if it no longer flies, and so gives way to one that does." },
    thru_date_source: { type: "text", inputOnly: true, doc: "When it last had the code, in BTS's table." },
  },
};

export const planes: Dataset = {
  name: "planes",
  number: 3,
  key: ["tailnum"],
  nullableKey: [],
  telltale: ["type", "manufacturer", "model", "engines", "seats", "engine", "issue_date"],
  join: { tailnum: "tailnum" },
  partitionBy: [],
  columns: {
    tailnum: { type: "code", shape: TAIL_NUMBER, aliases: ["TAIL_NUMBER"], doc: "The registration." },
    year: {
      type: "int",
      usual: [1930, 2100],
      aliases: ["year_built", "YEAR MFR"],
      doc: "When it was built. A published 0 is unknown, and so null.",
    },
    // Data Expo has both headers, and means the owner by `type`: this column takes the first, `owner_type` what is left.
    type: { type: "text", aliases: ["aircraft_type", "type"], doc: "Such as fixed wing, multi-engine." },
    manufacturer: { type: "text", doc: "Who built it." },
    model: { type: "text", doc: "The maker's model name." },
    engines: { type: "int", usual: [1, 8], doc: "How many." },
    seats: { type: "int", usual: [1, 900], doc: "How many." },
    speed: { type: "int", unit: "mph", usual: [1, 1500], doc: "Cruising speed." },
    engine: { type: "text", aliases: ["engine_type"], doc: "Such as turbo-fan." },
    owner_type: { type: "text", aliases: ["type"], doc: "Such as corporation." },
    issue_date: { type: "date", doc: "When the registration was issued." },
    status: { type: "text", doc: "Of the registration." },
  },
};

export const weather: Dataset = {
  name: "weather",
  number: 4,
  key: ["origin"],
  // The local hour comes twice on the night that daylight saving ends, and only `time_hour` tells the two apart.
  nullableKey: ["year", "month", "day", "hour", "time_hour"],
  telltale: ["temp", "dewp", "humid", "wind_speed", "precip", "visib"],
  partitionBy: [],
  columns: {
    origin: {
      type: "code",
      literals: ["NAN"],
      shape: AIRPORT_CODE,
      airportIds: "any",
      icao: "airport",
      doc: "The airport.",
    },
    year: { type: "int", usual: [1987, 2100], doc: "Local." },
    month: { type: "int", usual: [1, 12], words: MONTH_NAMES, doc: "Local." },
    day: { type: "int", usual: [1, 31], doc: "Local." },
    hour: { type: "int", usual: [0, 23], doc: "Local." },
    temp: { type: "double", unit: "°F", usual: [-80, 135], doc: "Temperature." },
    dewp: { type: "double", unit: "°F", usual: [-80, 100], doc: "Dew point." },
    humid: { type: "double", unit: "percent", usual: [0, 100], doc: "Relative humidity." },
    wind_dir: { type: "int", unit: "degrees", usual: [0, 360], doc: "Where the wind blows from." },
    wind_speed: { type: "double", unit: "mph", usual: [0, 150], doc: "Steady wind." },
    wind_gust: { type: "double", unit: "mph", usual: [0, 200], doc: "Gusts." },
    precip: { type: "double", unit: "inches", usual: [0, 10], doc: "Rain or melted snow." },
    pressure: { type: "double", unit: "millibars", usual: [870, 1090], doc: "At sea level." },
    visib: { type: "double", unit: "miles", usual: [0, 100], doc: "Visibility." },
    time_hour: { type: "timestamp", unit: "UTC", doc: "The start of the hour." },
  },
};
