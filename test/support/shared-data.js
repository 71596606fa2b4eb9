import { ROOT } from "./program.js";

/** Real public files that are too large to keep here, in a folder beside the project. */
export const DATA = `${ROOT}../shared/data/`;
