import { Moon, Sun } from 'lucide-react';
import { type ReactNode, useLayoutEffect, useState } from 'react';

const KEY = 'theme';
const isSystemDark = (): boolean => matchMedia('(prefers-color-scheme: dark)').matches;

/** The page follows the system's theme until somebody chooses the other. */
export function ThemeButton(): ReactNode {
  const [chosen, setChosen] = useState(() => localStorage.getItem(KEY) ?? '');
  useLayoutEffect(() => {
    document.documentElement.style.colorScheme = chosen;
    localStorage.setItem(KEY, chosen);
  }, [chosen]);
  const isDark = chosen ? chosen === 'dark' : isSystemDark();
  const other = isDark ? 'light' : 'dark';
  const label = `Use the ${other} theme`;
  return (
    <button
      type="button"
      className="quiet push"
      aria-label={label}
      title={label}
      onClick={() => setChosen(isDark === isSystemDark() ? other : '')}
    >
      {isDark ? <Sun /> : <Moon />}
    </button>
  );
}
