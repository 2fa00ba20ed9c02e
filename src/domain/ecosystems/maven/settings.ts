import { XMLBuilder } from 'fast-xml-parser';
import { PROXY_PORT } from '../../execution/sandbox.ts';
import { withoutCredentials } from '../../network/hosts.ts';
import { at, listOf, tableOf } from '../../recipe/detection/values.ts';
import type { Mirrors, WorkerSettings } from '../ecosystem.ts';
import { javaOptions } from '../java.ts';

const SETTINGS = '/etc/pullhand/maven-settings.xml';

/** Every version of `mvn` and `mvnw` reads this script first, so it can add to their arguments. */
const MAVENRC = `MAVEN_OPTS="${javaOptions('$JAVA_TRUST_STORE')} $MAVEN_OPTS"
set -- "$@" --global-settings ${SETTINGS}
if [ "$MAVEN_OFFLINE" = true ]; then set -- "$@" --offline; fi
`;

const PROXY = { host: '127.0.0.1', port: PROXY_PORT, nonProxyHosts: 'localhost|127.*|0.0.0.0|sandbox' };

/** Writes Maven's global settings, so that the repository can still use `~/.m2/settings.xml` or `--settings`. */
export function readMavenMirrors({ home, read }: WorkerSettings): Mirrors {
  const mirror = read('XML', `${home}/.m2/settings.xml`, '/etc/maven/settings.xml')
    .flatMap((file) => listOf(at(file, 'settings', 'mirrors', 'mirror')).map(tableOf))
    .filter(({ url, mirrorOf, blocked }) => /^https?:/.test(String(url)) && mirrorOf && blocked !== 'true')
    .map(({ id = 'mirror', url, mirrorOf }) => ({
      id: `${id}`,
      url: withoutCredentials(`${url}`),
      mirrorOf: `${mirrorOf}`,
    }));
  const proxy = ['http', 'https'].map((protocol) => ({ id: `sandbox-${protocol}`, protocol, ...PROXY }));
  const text = new XMLBuilder({ format: true }).build({ settings: { proxies: { proxy }, mirrors: { mirror } } });
  return { files: { [SETTINGS]: text, '/etc/mavenrc': MAVENRC } };
}
