/** The format of stored records. A change that older code would misread needs a new number, and a migration. */
const FORMAT = 1;

export function encodeRecord(record: object): string {
  return JSON.stringify({ v: FORMAT, ...record });
}

/** A record that is damaged, or of an unknown format, counts as absent. */
export function decodeRecord<T extends object>(text: string | undefined): T | undefined {
  if (text === undefined) return undefined;
  try {
    const record = JSON.parse(text) as (T & { v?: number }) | null;
    return record?.v === FORMAT ? record : undefined;
  } catch {
    return undefined;
  }
}
