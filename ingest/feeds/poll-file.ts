import { basename, dirname, extname, resolve } from "node:path";
import * as v from "valibot";
import type { Lake } from "../../lake/lake.js";
import { hasCode, messageOf, usage } from "../../runtime/error.js";
import { DURATION_EXAMPLES, parseDuration } from "../../runtime/quantities.js";
import { mapWith, type Path, TEXT, YamlDocument } from "../../runtime/yaml-document.js";
import type { Mapping } from "../../schemas/mapping.js";
import { namedForm } from "../detect/named.js";
import { type ReadSettings, readSettings } from "../detect/read-options.js";
import { json } from "../formats/json/json.js";
import { mappedLayout } from "../mappings/mapped-layout.js";
import { MappingFinder } from "../mappings/mapping-finder.js";
import { Secrets } from "./secrets.js";

/** A source to ask again and again, with its variables filled in. */
export interface Poll {
  /** Its file's name, without the extension. */
  name: string;
  url: URL;
  headers: Record<string, string>;
  secrets: Secrets;
  /** The mapping's name or file, and the folder from which a file's path counts. */
  mapping: string;
  folder: string;
  set: Record<string, string>;
  everyMs: number;
  timeoutMs: number;
  /** The most requests in a day of UTC. */
  budget?: number;
  /** How many pages are wanted, if not all. */
  pages?: number;
}

/** A poll's name as a part of a key in the lake. */
export function objectNameOf({ name }: Pick<Poll, "name">): string {
  return name.replace(/[^\w-]/g, "_");
}

export const MAX_PAGES = 100;

const WORD = v.pipe(v.union([v.string(), v.number()], "must be text, perhaps in double quotes"), v.transform(String));
const NAMED_VALUES = "must have names, each with a colon, a space and a value after it";
/** A map. Without the space, YAML makes a name of the whole entry, which an error would then repeat, key and all. */
const WORDS = v.optional(
  v.pipe(
    v.custom<object>(
      (it) =>
        !Array.isArray(it) &&
        !Object.keys(it ?? {})
          .join()
          .includes(":"),
      NAMED_VALUES,
    ),
    v.record(v.string(), WORD, NAMED_VALUES),
  ),
  {},
);
const WHOLE = v.pipe(
  v.number("must be a number"),
  v.integer("must be a whole number"),
  v.minValue(1, "must be 1 or more"),
);
const DURATION = v.pipe(
  WORD,
  v.check((text) => /[a-z]/i.test(text), `must have a unit, as in ${DURATION_EXAMPLES}`),
  v.transform((text) => parseDuration(text) ?? 0),
  v.check((ms) => ms >= 1 && ms <= 7 * 86_400_000, `must be a time of up to a week, such as ${DURATION_EXAMPLES}`),
);

const POLL_FILE = mapWith({
  url: TEXT,
  headers: WORDS,
  mapping: TEXT,
  set: WORDS,
  every: v.optional(DURATION, "5m"),
  timeout: v.optional(DURATION, "30s"),
  budget: v.optional(WHOLE),
  pages: v.optional(v.pipe(WHOLE, v.maxValue(MAX_PAGES, `can be at most ${MAX_PAGES}`))),
});

/** Reads and checks polls' files, and their mappings. No error repeats a value, since that may be a key. */
export async function readPolls(lake: Lake, paths: string[]): Promise<Poll[]> {
  const polls: Poll[] = [];
  for (const path of paths) {
    const poll = await readPoll(lake, path);
    if (polls.some(({ name }) => name === poll.name))
      throw usage(`two polls are named ${poll.name}.`, "The lake knows a poll by its file's name, so rename one.");
    polls.push(poll);
  }
  return polls;
}

async function readPoll(lake: Lake, path: string): Promise<Poll> {
  const document = await YamlDocument.read(path);
  const file = document.checked([], POLL_FILE, "docs/polls.md describes a poll's file.");
  const secrets = new Secrets();
  const filler = new VariableFiller(document, secrets);

  const poll = {
    name: basename(path, extname(path)),
    url: filler.url(file.url),
    headers: filler.headers(file.headers),
    secrets,
    mapping: file.mapping,
    folder: dirname(resolve(path)),
    set: file.set,
    everyMs: file.every,
    timeoutMs: file.timeout,
    budget: file.budget,
    pages: file.pages,
  };
  await settingsOf(lake, poll).catch((error: unknown) => {
    if (!hasCode(error, "usage")) throw error;
    const [problem, ...remedy] = messageOf(error).split("\n  ");
    throw document.mistake([problem.includes("column") ? "set" : "mapping"], problem.slice(0, -1), remedy);
  });
  return poll;
}

/** How a poll's responses are read, by its mapping as that is now. */
export async function settingsOf(lake: Lake, poll: Poll): Promise<ReadSettings & { givenMapping: Mapping }> {
  const givenMapping = await new MappingFinder(lake).given(poll.mapping, poll.folder);
  const settings = await readSettings({ set: poll.set, dataset: givenMapping.dataset }, lake);
  mappedLayout(`the poll ${poll.name}`, namedForm(json), givenMapping, settings);
  return { ...settings, givenMapping };
}

/** Fills in `${NAME}` from the environment, and notes what may be a key. */
class VariableFiller {
  constructor(
    private readonly document: YamlDocument,
    private readonly secrets: Secrets,
  ) {}

  url(text: string): URL {
    // After the question mark a value is data, and may have an & or a + in it.
    const [place, ...query] = text.split("?");
    const filled = [
      this.fill(["url"], place),
      ...query.map((part) => this.fill(["url"], part, encodeURIComponent)),
    ].join("?");
    const url = URL.canParse(filled) ? new URL(filled) : undefined;
    if (!url || !["http:", "https:"].includes(url.protocol))
      throw this.document.mistake(["url"], "url is not a web address", "Start it with https://.");
    if (url.username || url.password)
      throw this.document.mistake(
        ["url"],
        "url has a user or a password in it",
        "Give those in an Authorization header.",
      );

    for (const [name, value] of url.searchParams) this.secrets.addSetting(name, value);
    return url;
  }

  headers(given: Record<string, string>): Record<string, string> {
    const entries = Object.entries(given).map(([name, text]) => {
      const path = ["headers", name];
      const value = this.fill(path, text).trim();
      if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || /[^ -~]/.test(value))
        throw this.document.mistake(
          path,
          "this is no header",
          "A header has a name with no space, and one line of ASCII.",
        );
      this.secrets.addSetting(name, value);
      return [name.toLowerCase(), value];
    });
    return Object.fromEntries(entries);
  }

  private fill(path: Path, text: string, encode = (value: string): string => value): string {
    const bare = [...text.matchAll(/\$(\w+)/g)].find(([, name]) => Object.hasOwn(process.env, name))?.[1];
    if (bare) throw this.document.mistake(path, `the variable ${bare} has no braces`, `Write it as \${${bare}}.`);

    return text.replace(/\$\{(\w+)\}/g, (_, name) => {
      const value = process.env[name]?.trim();
      if (!value)
        throw this.document.mistake(path, `the variable ${name} is not set`, `Set it, as with: export ${name}=…`);
      this.secrets.addVariable(name, value);
      return encode(value);
    });
  }
}
