// Poses to and from the table of `hostctl teach`: j1…jn in degrees, and grip from 0 to 1.

import { TableFault, readCells } from "./cells.js";
import { fixed } from "./dom.js";

const PER_CENT = 100;
const NUMBER = /^([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?) ?([a-z°%]*)$/i;
const MAYBE_THOUSANDS = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;
const HEADING = /^(.*?)[\s_,/]*(?:[([](.*)[)\]]|[\s_,/](?:in[ _])?(deg\w*|rad\w*|mm)|([°%]))?$/;
const JOINT = /^(j|joint|theta|θ|axis|q|a)[\s_-]?0?(\d+)$/;
const JOINT_PREFIXES = ["j", "joint", "theta", "θ", "axis", "q", "a"]; // beside j1, q1 is of a quaternion
const SUMMARY = /^((grand )?totals?|sum|average|mean|rms|mae|std|stdev)[:. ]*$/i;
const SCALES = {
  "°": { "°": 1, rad: 180 / Math.PI },
  mm: { mm: 1 },
  "0-1": { "0-1": PER_CENT, "%": 1 },
};
const RADIANS_LIKE = { least: 0.2, most: 7 };

const hundredths = (value) => Number(fixed(value, 2));
const jointColumns = (info) => Array.from({ length: info.joints }, (_, index) => `j${index + 1}`);
const quoted = (text) => `“${text.slice(0, 40)}”`;

export function posesAsTable(poses, info) {
  const header = [...jointColumns(info), ...(info.gripper ? ["grip"] : [])];
  const cell = (value, index) => (index < info.joints ? fixed(value, 2) : fixed(value / PER_CENT, 4));
  return [header, ...poses.map((pose) => pose.map(cell))].map((cells) => `${cells.join(",")}\n`).join("");
}

/**
 * Gives `{poses, notes}`, checked against the board's own limits and room. `units` has "°" or "mm" for each
 * joint. An error is worded as FILE:LINE: reason.
 */
export function tableAsPoses(fileName, bytes, arm, units) {
  try {
    return readPoses(bytes, arm, units);
  } catch (error) {
    if (!(error instanceof TableFault)) throw error;
    throw new Error(`${fileName}${error.line ? `:${error.line}` : ""}: ${error.message}`);
  }
}

function readPoses(bytes, { info, limits, position }, units) {
  const table = new Table(bytes, info);
  let grip = position.grip; // an empty cell leaves the gripper as it was
  const poses = table.rows.map((row) => {
    const pose = jointColumns(info).map((name, index) => {
      const [unit, { lower, upper }] = [units[index], limits[index]];
      const value = hundredths(table.number(row, name, unit));
      if (value >= lower && value <= upper) return value;
      const range = `${lower}${unit} to ${upper}${unit}`;
      throw new TableFault(row.line, `${name} would be at ${value}${unit}; its range is ${range}`);
    });
    if (table.cell(row, "grip")) grip = hundredths(table.number(row, "grip", "0-1"));
    if (grip < 0 || grip > PER_CENT) {
      throw new TableFault(row.line, "grip must be from 0 (closed) to 1 (open)");
    }
    return info.gripper ? [...pose, grip] : pose;
  });

  const notes = [];
  const unknown = table.columns.filter(({ name, heading }) => heading && !name);
  if (unknown.length) notes.push(`Ignored: ${unknown.map(({ heading }) => quoted(heading)).join(", ")}.`);
  const sizes = poses.flatMap((pose) => pose.slice(0, info.joints).map(Math.abs));
  const largest = Math.max(...sizes);
  const isSmall = largest > RADIANS_LIKE.least && largest < RADIANS_LIKE.most;
  const statesUnit = table.columns.some(({ name, unit }) => unit && JOINT.test(name));
  if (isSmall && !statesUnit && !sizes.every(Number.isInteger)) {
    notes.push("The angles are read as degrees; for radians, head the columns “j1 (rad)” and so on.");
  }
  return { poses, notes };
}

class Table {
  #decimalMarks;

  constructor(bytes, info) {
    const countKnown = (cells) => columnsOf(cells).filter(({ name }) => name).length;
    const { header, rows, delimiter, isEmpty } = readCells(bytes, countKnown);
    this.columns = columnsOf(header.cells);
    this.rows = rows;
    if (!isEmpty) this.#checkHeader(header, info);
    if (rows.length) this.#takeRowOfUnits();
    if (!rows.length) throw new TableFault(0, "there are no poses in it");
    const summary = rows.find(({ cells }) => cells.some((cell) => SUMMARY.test(cell)));
    if (summary) throw new TableFault(summary.line, "this row sums up the others, and is no pose; delete it");
    if (rows.length > info.room) {
      const reason = `the board holds ${info.room} poses, and the table has ${rows.length}`;
      throw new TableFault(rows[info.room].line, reason);
    }
    const numbers = rows.flatMap(({ cells }) => cells.map((cell) => NUMBER.exec(cell)?.[1] ?? ""));
    const plain = numbers.filter((digits) => !MAYBE_THOUSANDS.test(digits)).join("");
    this.#decimalMarks = plain.match(/[.,]/g) ?? [delimiter === ";" ? "," : "."];
  }

  cell(row, name) {
    return row.cells[this.columns.findIndex((column) => column.name === name)];
  }

  /** In the board's unit. `usual` is the unit of a column that states none. */
  number(row, name, usual) {
    const cell = this.cell(row, name);
    const fault = (reason) => new TableFault(row.line, `${name} ${reason}: ${quoted(cell)}`);
    const [, digits, suffix] = NUMBER.exec(cell) ?? [];
    if (!digits) throw fault("is not a number");
    if (MAYBE_THOUSANDS.test(digits) && !this.#decimalMarks.includes(digits.at(-4))) {
      throw fault("could be thousands or a decimal, so add a 0 to a decimal");
    }
    const ofColumn = this.columns.find((column) => column.name === name).unit || usual;
    const [unit, scales] = [unitNamed(suffix) || ofColumn, SCALES[usual]];
    if (!Object.hasOwn(scales, unit)) {
      throw fault(`must be in ${Object.keys(scales).join(" or ")}, not ${unit}`);
    }
    if (unit !== ofColumn && unit !== "%") throw fault(`is in ${ofColumn} unless its heading says otherwise`);
    return Number(digits.replace(",", ".")) * scales[unit];
  }

  #checkHeader(header, info) {
    const joints = jointColumns(info);
    const names = this.columns.map(({ name }) => name).filter((name) => name && name !== "time");
    const wanted = [...joints, ...(info.gripper && names.includes("grip") ? ["grip"] : [])];
    if (names.length === wanted.length && wanted.every((name) => names.includes(name))) return;
    const needed = `j1 to j${info.joints}${info.gripper ? ", and may have grip" : ""}`;
    const found = header.line ? `; it has ${header.cells.join(", ").slice(0, 80)}` : "";
    throw new TableFault(header.line, `the table needs the columns ${needed}${found}`);
  }

  /** Loggers and lab sheets put the units in a row of their own, below the names. */
  #takeRowOfUnits() {
    const [{ line, cells }] = this.rows;
    const units = this.columns.map(({ name }, at) => (name && name !== "time" ? unitNamed(cells[at]) : ""));
    const isUnit = (unit) => Object.values(SCALES).some((scales) => Object.hasOwn(scales, unit));
    if (!(units.some(Boolean) || cells.includes("-")) || !units.filter(Boolean).every(isUnit)) return;
    this.columns.forEach((column, at) => {
      column.unit ||= units[at];
      if (units[at] && units[at] !== column.unit) {
        throw new TableFault(line, `this row gives ${units[at]} as the unit of ${quoted(column.heading)}`);
      }
    });
    this.rows.shift();
  }
}

/** A `name` is j1…jn, grip or time, or is empty for a column that means nothing here. */
function columnsOf(headings) {
  const parts = headings.map((heading) => HEADING.exec(heading.slice(0, 100).toLowerCase()) ?? []);
  const joints = parts.map(([, word]) => JOINT.exec(word));
  const prefix = JOINT_PREFIXES.find((each) => joints.some((joint) => joint?.[1] === each));
  return parts.map(([, word, ...unit], at) => {
    let name = prefix && joints[at]?.[1] === prefix ? `j${joints[at][2]}` : "";
    if (["grip", "gripper"].includes(word)) name = "grip";
    if (["t", "time"].includes(word)) name = "time";
    return { heading: headings[at], name, unit: unitNamed(unit.join("")) };
  });
}

/** Other text stays as it is, to be refused. */
function unitNamed(text) {
  return text
    .toLowerCase()
    .replace(/^[([\s]+|[)\]\s]+$/g, "")
    .replace(/^-$/, "")
    .replace(/^deg(ree)?s?$/, "°")
    .replace(/^rad(ian)?s?$/, "rad")
    .replace(/^(percent|pct)$/, "%");
}
