// Node's pipes are sockets, which Linux does not let a command open as /dev/stdin. So a command's input is a file.
import { closeSync, openSync, statfsSync, unlinkSync, writeSync } from 'node:fs';
import { uniqueId } from '../../support/uuid.js';

const IN_MEMORY = '/dev/shm';

/** A nameless file in memory that holds the body, or undefined where there is no room for one. The caller closes it. */
export function openBodyFile(body: Buffer): number | undefined {
  const fd = openEmptyFile();
  if (fd === undefined || fillFile(fd, body)) return fd;
  closeSync(fd);
  return undefined;
}

export function openEmptyFile(): number | undefined {
  if (process.platform !== 'linux') return undefined;
  let fd: number | undefined;
  try {
    const path = `${IN_MEMORY}/drain-${uniqueId()}`;
    fd = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    return fd;
  } catch {
    if (fd !== undefined) closeSync(fd);
    return undefined;
  }
}

/** False where there is no room. A reader of the file stays at its start. */
export function fillFile(fd: number, body: Buffer): boolean {
  try {
    const { bavail, bsize } = statfsSync(IN_MEMORY);
    if (body.length > (bavail * bsize) / 2) return false;
    for (let at = 0; at < body.length; ) at += writeSync(fd, body, at, body.length - at, at);
    return true;
  } catch {
    return false;
  }
}
