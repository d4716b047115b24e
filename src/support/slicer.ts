type BufferOver = new (memory: ArrayBufferLike, offset: number, length: number) => Buffer;

/** What `subarray` makes its result with. */
const BufferOver = Reflect.get(Buffer, Symbol.species) as BufferOver;

/**
 * Does what `subarray` does in under half the time, when many slices are taken from one buffer. Most of that time goes
 * on asking the buffer for its memory, so this asks once. It keeps the last buffer alive.
 */
export class Slicer {
  private bytes: Buffer | undefined;
  private memory: ArrayBufferLike = new ArrayBuffer(0);
  private offset = 0;

  /** The range must lie within `bytes`. */
  slice(bytes: Buffer, start: number, end: number): Buffer {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.memory = bytes.buffer;
      this.offset = bytes.byteOffset;
    }
    return new BufferOver(this.memory, this.offset + start, end - start);
  }
}
