import { readFileSync } from 'node:fs';
import { XMLBuilder, XMLParser } from 'fast-xml-parser';
import { PROXY_PORT } from '../domain/execution/sandbox.ts';
import { decodeText } from '../domain/text/decode.ts';

export interface MavenMirror {
  id: string;
  url: string;
  mirrorOf: string;
}

export const MAVEN_SETTINGS = '/etc/pullhand/maven-settings.xml';

/** The hosts that bypass the proxy. This is close to Java's default for `http.nonProxyHosts`. */
const DIRECT = 'localhost|127.*|0.0.0.0|sandbox';
const PROTOCOLS = ['http', 'https'];

/**
 * Java ignores the proxy variables. These options go to Maven and Gradle alone: in `JAVA_TOOL_OPTIONS` they would
 * make every Java print a line about them.
 */
export const javaOptions = (trustStore: string): string =>
  [
    ...PROTOCOLS.flatMap((protocol) => [`-D${protocol}.proxyHost=127.0.0.1`, `-D${protocol}.proxyPort=${PROXY_PORT}`]),
    `-Djavax.net.ssl.trustStore=${trustStore}`,
  ].join(' ');

/** Every version of `mvn` and `mvnw` reads this script first, so it can add to their arguments. */
export const MAVENRC = `MAVEN_OPTS="${javaOptions('$JAVA_TRUST_STORE')} $MAVEN_OPTS"
set -- "$@" --global-settings ${MAVEN_SETTINGS}
if [ "$MAVEN_OFFLINE" = true ]; then set -- "$@" --offline; fi
`;

/** Global settings, which leave `~/.m2/settings.xml` and `--settings` to the repository. */
export function mavenSettings(mirrors: MavenMirror[]): string {
  const proxy = PROTOCOLS.map((protocol) => ({
    id: `sandbox-${protocol}`,
    protocol,
    host: '127.0.0.1',
    port: PROXY_PORT,
    nonProxyHosts: DIRECT,
  }));
  const settings = { proxies: { proxy }, mirrors: { mirror: mirrors } };
  return new XMLBuilder({ format: true }).build({ settings });
}

/** Returns the mirrors in a `settings.xml`, or none if Maven could not read the file either. */
export function mavenMirrorsIn(file: string): MavenMirror[] {
  try {
    const parser = new XMLParser({ parseTagValue: false, isArray: (tag) => tag === 'mirror' });
    const { settings } = parser.parse(decodeText(readFileSync(file))) as {
      settings?: { mirrors?: { mirror?: Record<string, unknown>[] } };
    };
    return (settings?.mirrors?.mirror ?? [])
      .filter(({ url, mirrorOf, blocked }) => /^https?:/.test(String(url)) && mirrorOf && blocked !== 'true')
      .map(({ id = 'mirror', url, mirrorOf }) => ({ id: String(id), url: String(url), mirrorOf: String(mirrorOf) }));
  } catch {
    return [];
  }
}
