// The parts of a mapping that an error offers to the user.

export function fieldAsSql(field: string): string {
  if (/^[a-z_]\w*(\.[a-z_]\w*)*$/i.test(field)) return field;
  return field
    .split(".")
    .map((key) => `"${key.replaceAll('"', '""')}"`)
    .join(".");
}

/** A line under `columns`. YAML would take a quoted field's marks for its own. */
export function columnLine(column: string, sql: string): string {
  return `${column}: ${sql.includes('"') ? JSON.stringify(sql) : sql}`;
}
