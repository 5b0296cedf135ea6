const SECTION_HEADER = 0x0a0d0d0a;
const INTERFACE = 1;
const PACKET = 6;

/**
 * Joins the pages of a capture into one pcapng section. Wireshark 4.0 looks every packet's interface
 * up in a file's first section, and so would name the wrong device in the others.
 * @param {Uint8Array<ArrayBuffer>[]} pages
 * @returns {Uint8Array<ArrayBuffer>[]} The file's blocks.
 */
export function joinSections(pages) {
  const blocks = [];
  /** @type {Map<string, number>} */
  const interfaces = new Map();
  for (const page of pages) {
    const view = new DataView(page.buffer, page.byteOffset, page.length);
    const little = page[8] === 0x4d;
    const renumbered = [];
    for (let at = 0; at < page.length; at += view.getUint32(at + 4, little)) {
      const type = view.getUint32(at, little);
      const block = page.subarray(at, at + view.getUint32(at + 4, little));
      if (type === SECTION_HEADER && blocks.length > 0) continue;
      if (type === INTERFACE) {
        const known = interfaces.get(block.join());
        renumbered.push(known ?? interfaces.size);
        if (known !== undefined) continue;
        interfaces.set(block.join(), interfaces.size);
      }
      if (type === PACKET)
        view.setUint32(at + 8, renumbered[view.getUint32(at + 8, little)], little);
      blocks.push(block);
    }
  }
  return blocks;
}
