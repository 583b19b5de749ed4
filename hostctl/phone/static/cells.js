// A table's file as rows of cells, whatever its encoding and whatever stands between and above them.

const DELIMITERS = ["\t", ";", ",", "|", " "];
const MOST_LINES_ABOVE_HEADER = 50;
const WORKBOOK_STARTS = ["80,75,3,4", "208,207,17,224"]; // a zip file, and the old Office format
// Not a spreadsheet's #REF! or ####, and not a lone # that heads the row numbers.
const COMMENT = /^ *#(#* |[-\da-z]|[A-Z][a-z]|$)/;

/** `line` counts from 1, and is 0 for a fault of the whole file. */
export class TableFault extends Error {
  constructor(line, reason) {
    super(reason);
    this.line = line;
  }
}

/** The header, which `rate(cells)` rates highest, and the rows below it, each as `{line, cells}`. */
export function readCells(bytes, rate) {
  const lines = tidied(decoded(bytes)).split(/\r\n|\r|\n/);
  const stated = /^"?sep=([^\w"])/i.exec(lines[0])?.slice(1) ?? [];
  let best = { rating: 0 };
  for (const delimiter of [...stated, ...DELIMITERS]) {
    lines.slice(0, MOST_LINES_ABOVE_HEADER + 1).forEach((text, index) => {
      const isComment = COMMENT.test(text); // as NumPy writes its header
      const cells = split(isComment ? text.replace(/^[# ]+/, "") : text, delimiter) ?? [];
      const rating = rate(cells) - (isComment ? 0.5 : 0);
      if (rating > best.rating) best = { rating, delimiter, header: { line: index + 1, cells } };
    });
  }
  const { header, delimiter } = best;
  if (!header) return { header: { line: 0, cells: [] }, rows: [], isEmpty: !lines.join("").trim() };

  const width = header.cells.findLastIndex(Boolean) + 1;
  const rows = lines.flatMap((text, index) => {
    if (index < header.line || COMMENT.test(text) || !/[^\s,;]/.test(text)) return [];
    const [line, cells] = [index + 1, split(text, delimiter)];
    if (!cells) throw new TableFault(line, "a quote is misplaced, or is not closed on this line");
    if (!cells.some(Boolean)) return [];
    // A cell too many or too few would shift values to other joints.
    if (cells.length < width || cells.slice(width).some(Boolean)) {
      const hint = delimiter === "," ? "; with decimal commas, put ; between cells" : "";
      throw new TableFault(line, `this row has ${cells.length} cells and the header ${width}${hint}`);
    }
    return [{ line, cells }];
  });
  return { header, rows, delimiter };
}

function decoded(bytes) {
  if (WORKBOOK_STARTS.includes(String(bytes.slice(0, 4)))) {
    throw new TableFault(0, "this page cannot read a workbook; save it as CSV, or use hostctl teach write");
  }
  // With no byte-order mark, the zero bytes of the first letter tell the encoding.
  const [first, second, third, fourth] = bytes;
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) {
    throw new TableFault(0, "it is UTF-32, or is not text; save it as CSV in UTF-8");
  }
  if (second === 0 || (first === 0xff && second === 0xfe)) return new TextDecoder("utf-16le").decode(bytes);
  if (first === 0 || (first === 0xfe && second === 0xff)) return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** With plain minus signs, digits and spaces, and nothing invisible. */
function tidied(text) {
  return text
    .replace(/[\u2010-\u2015\u2212]/g, "-")
    .replace(/[\u00ba\u02da]/g, "°")
    .replace(/[\p{Cf}\x1a]/gu, "") // DOS ends a file with \x1a
    .replace(/[^\0-\x7f\p{No}]/gu, (letter) => letter.normalize("NFKC")); // which would make 10² into 102
}

/** Null if a quote is out of place. */
function split(text, delimiter) {
  // Between spaces, a unit in brackets stays with its name, but not with the unit before it.
  const spaced = () => text.trim().replace(/\s+/g, " ").replace(/([^)\]]) (?=[([])/g, "$1");
  let rest = delimiter === " " ? spaced() : text;
  const cells = [];
  for (;;) {
    const quoted = /^ *"((?:[^"]|"")*)"/.exec(rest);
    rest = rest.slice(quoted?.[0].length);
    const end = rest.indexOf(delimiter);
    const bare = (end < 0 ? rest : rest.slice(0, end)).trim();
    if (quoted ? bare : bare.startsWith('"')) return null;
    cells.push(quoted ? quoted[1].trim() : bare);
    if (end < 0) return cells;
    rest = rest.slice(end + 1);
  }
}
