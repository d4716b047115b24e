import { createPrivateKey, type KeyObject, type PrivateKeyInput, X509Certificate } from 'node:crypto';
import { codeOf } from '../support/errors.js';
import { sniffEncoding } from '../support/text-file.js';
import { attempt } from './attempt.js';
import { FormatError, PasswordError, type Store, type StoredKey } from './store-types.js';

const BEGIN = /-----BEGIN ([A-Z0-9 ]{1,40})-----/g;
const CERTIFICATE_LABEL = /^(?:X509 |TRUSTED )?CERTIFICATE$/;
const KEY_HEADER = /(?:Proc-Type|DEK-Info): *[\w,-]+/g;
const OTHER_LABELS: Readonly<Record<string, string>> = {
  'OPENSSH PRIVATE KEY': 'it holds an OpenSSH key; convert a copy with ssh-keygen -p -m PKCS8',
  PKCS7: 'it holds a PKCS#7 bundle; convert it with openssl pkcs7 -print_certs',
};

/** Gives undefined for a file with no PEM block. What stands between blocks is a comment, in whatever encoding. */
export function readPem(bytes: Buffer, password: string): Store | undefined {
  const isWide = sniffEncoding(bytes).encoding !== 'utf-8';
  // All that counts is ASCII, which UTF-16 and UTF-32 pad with zeros.
  const text = Buffer.from(isWide ? bytes.filter((byte) => byte !== 0) : bytes).toString();
  const begins = [...text.matchAll(BEGIN)];
  const certificates: X509Certificate[] = [];
  const keys: StoredKey[] = [];
  for (const [position, { 0: marker, 1: label = '', index }] of begins.entries()) {
    const damaged = (fault: string): FormatError =>
      new FormatError(`the ${label} on line ${text.slice(0, index).split(/\r\n?|\n/).length} ${fault}`);
    const block = text.slice(index + marker.length, begins[position + 1]?.index);
    const end = block.indexOf(`-----END ${label}-----`);
    if (end < 0) throw damaged('has no END line');
    const pem = tidy(label, block.slice(0, end));
    if (CERTIFICATE_LABEL.test(label)) {
      const certificate = attempt(() => new X509Certificate(pem));
      if (certificate === undefined) throw damaged('is damaged');
      certificates.push(certificate);
    } else if (label.endsWith('PRIVATE KEY') && OTHER_LABELS[label] === undefined) {
      const open = (): KeyObject => {
        const key = attempt(() => createPrivateKey({ key: pem, passphrase: password }));
        if (key !== undefined) return key;
        throw /ENCRYPTED\b/.test(pem) ? new PasswordError() : damaged('is damaged');
      };
      keys.push({ alias: undefined, open });
    }
  }
  const label = begins[0]?.[1];
  if (label === undefined) return undefined;
  if (certificates.length + keys.length > 0) return { certificates, keys };
  throw new FormatError(OTHER_LABELS[label] ?? `it holds a ${label}, not a certificate or a private key`);
}

/** Undoes what editors and pasting do: indents, other line ends, blank lines, joined lines, `\n` spelled out. */
function tidy(label: string, written: string): string {
  const body = written.replace(/\\[rn]/g, '\n');
  const headers = body.match(KEY_HEADER) ?? [];
  const base64 = body.replace(KEY_HEADER, '').replace(/\s/g, '');
  const lines = [...headers, ...(headers.length > 0 ? [''] : []), ...(base64.match(/.{1,64}/g) ?? [])];
  return `-----BEGIN ${label}-----\n${lines.join('\n')}\n-----END ${label}-----\n`;
}

/** One certificate or one private key in binary form. */
export function readDer(bytes: Buffer, password: string): Store | undefined {
  const certificate = attempt(() => new X509Certificate(bytes));
  if (certificate !== undefined) return { certificates: [certificate], keys: [] };
  for (const type of ['pkcs8', 'pkcs1', 'sec1'] as const) {
    const input: PrivateKeyInput = { key: bytes, format: 'der', type };
    try {
      const key = createPrivateKey(input);
      return { certificates: [], keys: [{ alias: undefined, open: () => key }] };
    } catch (error) {
      if (codeOf(error) !== 'ERR_MISSING_PASSPHRASE') continue;
      const key = attempt(() => createPrivateKey({ ...input, passphrase: password }));
      if (key === undefined) throw new PasswordError();
      return { certificates: [], keys: [{ alias: undefined, open: () => key }] };
    }
  }
  return undefined;
}
