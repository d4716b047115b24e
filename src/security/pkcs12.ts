// RFC 7292. node-forge's own reader fails on secret-key entries, and on non-ASCII passwords in modern files, and
// it does not keep a certificate's bytes. So it lends its ASN.1 parser and its ciphers, and the walk is ours.
import { createHmac, createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import forge from 'node-forge';
import { attempt } from './attempt.js';
import { FormatError, PasswordError, type Store, type StoredKey } from './store-types.js';

type Node = forge.asn1.Asn1;

interface PasswordCiphers {
  getCipher(oid: string, parameters: Node, password: string): forge.cipher.BlockCipher;
}

const PLAIN_DATA = '1.2.840.113549.1.7.1';
const PBES2 = '1.2.840.113549.1.5.13';
const FRIENDLY_NAME = '1.2.840.113549.1.9.20';
const KEY_BAG = '1.2.840.113549.1.12.10.1.1';
const SHROUDED_KEY_BAG = '1.2.840.113549.1.12.10.1.2';
const CERTIFICATE_BAG = '1.2.840.113549.1.12.10.1.3';
const MAC_DIGESTS = ['sha1', 'sha256', 'sha384', 'sha512'] as const;
const MAC_KEY_PURPOSE = 3;
const MAX_ITERATIONS = 2_000_000;
const REWRITE = 'write it again with keytool or openssl pkcs12 -export, with their default algorithms';

const children = (node: Node | undefined): Node[] => (Array.isArray(node?.value) ? node.value : []);
const oidOf = (node: Node): string => forge.asn1.derToOid(bytesOf(at(node, 0)));
const toBuffer = (bytes: string): Buffer => Buffer.from(bytes, 'latin1');
const toDer = (node: Node): Buffer => toBuffer(forge.asn1.toDer(node).getBytes());

/** BER may cut a string into pieces. */
function bytesOf(node: Node): string {
  return typeof node.value === 'string' ? node.value : node.value.map(bytesOf).join('');
}

function at(node: Node, ...path: number[]): Node {
  const found = path.reduce<Node | undefined>((parent, index) => children(parent)[index], node);
  if (found === undefined) throw new RangeError('a PKCS#12 field is missing');
  return found;
}

export function readPkcs12(bytes: Buffer, password: string): Store {
  const file = forge.asn1.fromDer(bytes.toString('latin1'));
  const content = bytesOf(at(file, 1, 1, 0));
  const mac = children(file)[2];
  // As in Java, no password means no integrity check.
  if (mac !== undefined && password !== '') checkMac(mac, content, password);
  const certificates: X509Certificate[] = [];
  const keys: StoredKey[] = [];
  for (const bag of children(forge.asn1.fromDer(content)).flatMap((safe) => bagsOf(safe, password))) {
    const [type, value] = [oidOf(bag), at(bag, 1, 0)];
    if (type === CERTIFICATE_BAG) certificates.push(new X509Certificate(toBuffer(bytesOf(at(value, 1, 0)))));
    else if (type === KEY_BAG) keys.push({ alias: aliasOf(bag), open: () => toKey(value) });
    else if (type === SHROUDED_KEY_BAG) keys.push({ alias: aliasOf(bag), open: () => unshroud(value, password) });
  }
  return { certificates, keys };
}

function checkMac(mac: Node, content: string, password: string): void {
  const digest = MAC_DIGESTS.find((name) => forge.pki.oids[name] === oidOf(at(mac, 0, 0)));
  if (digest === undefined) throw new FormatError(`its integrity check is of an unsupported kind; ${REWRITE}`);
  const count = children(mac)[2];
  const iterations = count === undefined ? 1 : Number.parseInt(forge.util.bytesToHex(bytesOf(count)), 16);
  if (iterations > MAX_ITERATIONS) throw new FormatError(`it asks for more than ${MAX_ITERATIONS} iterations`);
  const hash = forge.md[digest].create();
  const salt = forge.util.createBuffer(bytesOf(at(mac, 1)));
  const key = forge.pkcs12.generateKey(password, salt, MAC_KEY_PURPOSE, iterations, hash.digestLength, hash);
  const expected = createHmac(digest, toBuffer(key.getBytes())).update(toBuffer(content)).digest();
  if (!expected.equals(toBuffer(bytesOf(at(mac, 0, 1))))) throw new PasswordError();
}

function bagsOf(safe: Node, password: string): Node[] {
  const content = at(safe, 1, 0);
  if (oidOf(safe) === PLAIN_DATA) return children(forge.asn1.fromDer(bytesOf(content)));
  return children(decrypt(at(content, 1, 1), at(content, 1, 2), password));
}

function decrypt(algorithm: Node, ciphertext: Node, password: string): Node {
  const { pbe } = forge.pki as unknown as { pbe: PasswordCiphers };
  const scheme = oidOf(algorithm);
  // The modern scheme takes the password as UTF-8, and the older ones as UTF-16.
  const secret = scheme === PBES2 ? forge.util.encodeUtf8(password) : password;
  const cipher = attempt(() => pbe.getCipher(scheme, at(algorithm, 1), secret));
  if (cipher === undefined) throw new FormatError(`its cipher is not supported; ${REWRITE}`);
  cipher.update(forge.util.createBuffer(bytesOf(ciphertext)));
  const plain = cipher.finish() ? attempt(() => forge.asn1.fromDer(cipher.output.getBytes())) : undefined;
  if (plain === undefined) throw new PasswordError();
  return plain;
}

function toKey(key: Node, passphrase?: string): KeyObject {
  return createPrivateKey({ key: toDer(key), format: 'der', type: 'pkcs8', passphrase });
}

/** OpenSSL is quicker, but it has dropped the oldest ciphers. */
function unshroud(key: Node, password: string): KeyObject {
  return attempt(() => toKey(key, password)) ?? toKey(decrypt(at(key, 0), at(key, 1), password));
}

function aliasOf(bag: Node): string | undefined {
  const name = children(children(bag)[2]).find((attribute) => oidOf(attribute) === FRIENDLY_NAME);
  return name && bytesOf(at(name, 1, 0));
}
