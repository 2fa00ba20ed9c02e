import { type UseMutationOptions, type UseMutationResult, useMutation } from '@tanstack/react-query';
import { useEffect, useRef, useState } from 'react';
import { useSearchParams } from 'wouter';

/** Returns the current time, and updates it every `ms` unless that is 0. */
export function useNow(ms: number): number {
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    const timer = ms ? setInterval(() => setNow(Date.now()), ms) : undefined;
    return () => clearInterval(timer);
  }, [ms]);
  return now;
}

/** Keeps a value in the URL's query, so that a view can be shared. An empty value means none. */
export function useParameter(name: string): [string, (value: string) => void] {
  const [parameters, setParameters] = useSearchParams();
  function set(value: string): void {
    const next = new URLSearchParams(location.search);
    if (value) next.set(name, value);
    else next.delete(name);
    setParameters(next, { replace: true });
  }
  return [parameters.get(name) ?? '', set];
}

/** A mutation that ignores calls while one is under way. A button is disabled too late to stop a double click. */
export function useAction<Result, Input = void>(
  options: UseMutationOptions<Result, Error, Input>,
): Pick<UseMutationResult<Result, Error, Input>, 'error' | 'isPending' | 'isSuccess' | 'reset'> & {
  run(input: Input): void;
} {
  const { mutate, ...mutation } = useMutation(options);
  const isBusy = useRef(false);
  function run(input: Input): void {
    if (isBusy.current) return;
    isBusy.current = true;
    mutate(input, { onSettled: () => (isBusy.current = false) });
  }
  // A reset would also drop the callback that ends the call under way.
  return { ...mutation, run, reset: () => isBusy.current || mutation.reset() };
}
