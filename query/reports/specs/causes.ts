import { LATE_MINUTES } from "../../../schemas/flights.js";
import { MAY_ARRIVE, type ReportSpec } from "../report-spec.js";

const CAUSES = {
  carrierdelay: "carrier",
  weatherdelay: "weather",
  nasdelay: "NAS",
  securitydelay: "security",
  lateaircraftdelay: "late aircraft",
};

export const causes: ReportSpec = {
  title: "Minutes of delay by cause",
  needs: [Object.keys(CAUSES)],
  onlyWhere: {
    sql: `${MAY_ARRIVE} AND coalesce(arrdelay >= ${LATE_MINUTES}, true)`,
    otherwise: "None of these flights arrived late, and only late ones have a cause.",
  },
  async rows({ engine, tables }) {
    const sums = Object.keys(CAUSES).map(
      (it) => `sum(${it}) AS ${it}, count(CASE WHEN ${it} > 0 THEN 1 END) AS ${it}_flights`,
    );
    const [totals] = await engine.rows<Record<string, number | null>>(`SELECT ${sums} FROM ${tables.flights}`);
    const known = Object.entries(CAUSES).filter(([column]) => totals[column] !== null);
    const all = known.reduce((sum, [column]) => sum + Number(totals[column]), 0);
    return known
      .map(([column, cause]) => {
        const minutes = Number(totals[column]);
        return { cause, minutes, share: all ? minutes / all : null, flights: totals[`${column}_flights`] };
      })
      .sort((a, b) => b.minutes - a.minutes);
  },
};
