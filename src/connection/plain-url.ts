import { badUrl, decode, type Piece, parsePiece, split } from './piece.js';
import type { WrittenUrl } from './types.js';

interface Outline {
  readonly short?: true;
  readonly scheme?: string | null;
  readonly login?: string | null;
  readonly brokers: readonly { transport: string | null; host: string; port: number | null }[];
  readonly path?: string | null;
  readonly query?: readonly [string, string][] | null;
}

/** A comma that starts a URL of its own: one with a scheme, or with credentials after one that had some too. */
const NEXT_URL =
  /,(?: *(?=(?:amqps?|amqp\+ssl|tcp|ssl|tls|vm):\/\/)|(?<=vm:\/\/:\d+,) *|(?<=@[\w.:[\]-]+,) *(?=[\w.-]+[:/][^@,]*@))/gi;

function transportOf(name: string): string {
  const lower = name.toLowerCase();
  if (lower === 'amqp') return 'tcp';
  return ['amqps', 'amqp+ssl', 'tls'].includes(lower) ? 'ssl' : lower;
}

/** Only `scheme://user:password@` is percent-encoded; the C++ and Python tools take theirs as typed. */
function readLogin({ login, short }: Outline): Pick<WrittenUrl, 'username' | 'password'> {
  if (!login) return { username: null, password: null };
  const text = login.slice(0, -1);
  const cut = text.search(/[:/]/);
  const read = short || text[cut] === '/' ? String : decode;
  if (cut < 0) return { username: read(text), password: null };
  return { username: read(text.slice(0, cut)), password: read(text.slice(cut + 1)) };
}

function readOne(piece: Piece): WrittenUrl {
  const outline = parsePiece<Outline>(piece, 'StartPlain');
  return {
    java: false,
    ...readLogin(outline),
    clientId: null,
    virtualHost: outline.path ? decode(outline.path) : null,
    options: Object.fromEntries((outline.query ?? []).map(([name, value]) => [name, decode(value)])),
    failover: null,
    brokers: outline.brokers.map(({ transport, host, port }) => ({
      transport: transportOf(transport ?? outline.scheme ?? 'tcp'),
      host,
      port,
      options: {},
    })),
  };
}

/** Every form but the Java client's. In a list of whole URLs, each one's options and credentials go to its brokers. */
export function readPlainUrl(piece: Piece): WrittenUrl {
  const urls = split(piece, NEXT_URL).map(readOne);
  const first = urls[0] as WrittenUrl;
  if (urls.length === 1) return first;
  const [virtualHost = null, other] = new Set(urls.flatMap((url) => url.virtualHost ?? []));
  if (other !== undefined) throw badUrl('the brokers of a list must share one virtual host', piece);
  const brokers = urls.flatMap(({ username, password, options, brokers }) => {
    const isOwn = username !== null && (username !== first.username || password !== first.password);
    const own = isOwn ? { username, password: password ?? '', ...options } : options;
    return brokers.map((broker) => ({ ...broker, options: own }));
  });
  return { ...first, virtualHost, options: {}, brokers };
}
