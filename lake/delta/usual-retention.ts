/** The most versions that a table keeps, unless a retention is given. */
export const USUAL_VERSIONS = 10_000;

/** How far back a table reaches by default, in words. */
export const USUAL_RETENTION = `7 days or ${USUAL_VERSIONS.toLocaleString("en-US")} versions, whichever is less`;
