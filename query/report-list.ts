import type { ReportSpec } from "./report-spec.js";
import { airports } from "./reports/airports.js";
import { carriers } from "./reports/carriers.js";
import { causes } from "./reports/causes.js";
import { correlation } from "./reports/correlation.js";
import { delays } from "./reports/delays.js";
import { hubs } from "./reports/hubs.js";
import { network } from "./reports/network.js";
import { pca } from "./reports/pca.js";
import { planes } from "./reports/planes.js";
import { punctuality } from "./reports/punctuality.js";
import { quality } from "./reports/quality.js";
import { rejects } from "./reports/rejects.js";
import { routes } from "./reports/routes.js";
import { trend } from "./reports/trend.js";
import { weather } from "./reports/weather.js";

export const REPORTS: Record<string, ReportSpec> = {
  causes,
  airports,
  carriers,
  routes,
  punctuality,
  trend,
  delays,
  correlation,
  pca,
  network,
  hubs,
  planes,
  weather,
  rejects,
  quality,
};
