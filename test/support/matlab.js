// A small writer of .mat files, for the forms that the real samples lack.

import { deflateSync } from "node:zlib";

const TYPES = {
  int8: [1, Int8Array],
  uint8: [2, Uint8Array],
  int16: [3, Int16Array],
  int32: [5, Int32Array],
  uint32: [6, Uint32Array],
  single: [7, Float32Array],
  double: [9, Float64Array],
};

function pack(type, numbers, bigEndian) {
  const bytes = Buffer.from(TYPES[type][1].from(numbers).buffer);
  const size = TYPES[type][1].BYTES_PER_ELEMENT;
  return bigEndian && size > 1 ? bytes[`swap${8 * size}`]() : bytes;
}

const sizeOf = (rows) => [rows.length, rows[0]?.length ?? 0];
const byColumns = (rows) => (rows[0] ?? []).flatMap((_, column) => rows.map((row) => row[column]));
const entriesOf = (rows) =>
  byColumns(rows.map((line, row) => line.map((value, column) => ({ row, column, value })))).filter(
    ({ value }) => value,
  );

/**
 * A variable is { dense: rows }, { sparse: rows }, { struct: variables }, { cell: list } or { text }.
 * `stored` is the type of its values in the file, and `size`, `flags` and `spare` entries may be set too.
 */
export function matFile(variables, { bigEndian = false, compressed = false } = {}) {
  const tagged = (type, bytes, padded = true) =>
    bytes.length > 0 && bytes.length <= 4
      ? Buffer.concat([pack("uint32", [type + (bytes.length << 16)], bigEndian), bytes], 8)
      : Buffer.concat([
          pack("uint32", [type, bytes.length], bigEndian),
          bytes,
          Buffer.alloc(padded ? -bytes.length & 7 : 0),
        ]);
  const numbers = (type, list) => tagged(TYPES[type][0], pack(type, list, bigEndian));

  function contentOf({ dense, sparse, struct, cell, text, stored = "double", spare = 0 }) {
    if (dense) return [6, sizeOf(dense), [numbers(stored, byColumns(dense))]];
    if (text) return [4, [1, text.length], [numbers("uint8", Buffer.from(text))]];
    if (cell) return [1, [1, cell.length], cell.map((member) => array("", member))];
    if (struct) {
      const names = Object.keys(struct).map((field) => field.padEnd(8, "\0"));
      const members = Object.values(struct).map((member) => array("", member));
      return [2, [1, 1], [numbers("int32", [8]), numbers("int8", Buffer.from(names.join(""))), ...members]];
    }
    const entries = entriesOf(sparse);
    const all = (key) => [...entries.map((entry) => entry[key]), ...Array(spare).fill(99)];
    const starts = [...sparse[0], 0].map((_, next) => entries.filter(({ column }) => column < next).length);
    return [
      5,
      sizeOf(sparse),
      [numbers("int32", all("row")), numbers("int32", starts), numbers(stored, all("value"))],
    ];
  }

  function array(name, variable) {
    const [arrayClass, size, parts] = contentOf(variable);
    const flags = numbers("uint32", [variable.flags ?? arrayClass, 0]);
    return tagged(
      14,
      Buffer.concat([
        flags,
        numbers("int32", variable.size ?? size),
        numbers("int8", Buffer.from(name)),
        ...parts,
      ]),
    );
  }

  const header = Buffer.from(`${"MATLAB 5.0 MAT-file".padEnd(124)}${bigEndian ? "\x01\0MI" : "\0\x01IM"}`);
  const arrays = Object.entries(variables).map((entry) => array(...entry));
  return Buffer.concat([
    header,
    ...arrays.map((bytes) => (compressed ? tagged(15, deflateSync(bytes), false) : bytes)),
  ]);
}

export function version4File(variables, { bigEndian = false } = {}) {
  return Buffer.concat(
    Object.entries(variables).flatMap(([name, { dense, sparse }]) => {
      const table = dense ?? [
        ...entriesOf(sparse).map(({ row, column, value }) => [row + 1, column + 1, value]),
        [...sizeOf(sparse), 0],
      ];
      const header = [(bigEndian ? 1000 : 0) + (sparse ? 2 : 0), ...sizeOf(table), 0, name.length + 1];
      return [
        pack("int32", header, bigEndian),
        Buffer.from(`${name}\0`),
        pack("double", byColumns(table), bigEndian),
      ];
    }),
  );
}
