import { LATE_MINUTES } from "../../schemas/flights.js";
import { LATE_SHARE, type ReportSpec } from "../report-spec.js";

const WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

export const punctuality: ReportSpec = {
  title: "Shares of flights on time, late, cancelled and diverted",
  needs: ["arrdelay"],
  by: ["all", "overall", "weekday", "hour"],
  async rows({ engine, by, note }) {
    note(
      `Late is over ${LATE_MINUTES} minutes. On time and late are shares of the flights that arrived; the others, of all.`,
    );
    const groups = { overall: "0", weekday: "dayofweek", hour: `${engine.sql.div("crsdeptime", 100)} % 24` };
    const rows = [];
    for (const [kind, key] of Object.entries(groups).filter(([it]) => by === "all" || by === it)) {
      const found = await engine.rows<{ k: number }>(`
        SELECT k, count(*) AS flights, count(arrdelay) AS arrived, count(CASE WHEN arrdelay > ${LATE_MINUTES} THEN 1 END) AS late,
          sum(cancelled) AS cancelled, sum(diverted) AS diverted, 1 - ${LATE_SHARE} AS on_time_share, ${LATE_SHARE} AS late_share,
          avg(cancelled) AS cancelled_share, avg(diverted) AS diverted_share
        FROM (SELECT ${key} AS k, * FROM flights) f WHERE k IS NOT NULL GROUP BY k ORDER BY k`);
      const label = (k: number): string =>
        kind === "overall"
          ? "all"
          : kind === "hour"
            ? `${String(k).padStart(2, "0")}:00`
            : (WEEKDAYS[k - 1] ?? String(k));
      rows.push(...found.map(({ k, ...shares }) => ({ by: kind, group: label(k), ...shares })));
    }
    return rows;
  },
};
