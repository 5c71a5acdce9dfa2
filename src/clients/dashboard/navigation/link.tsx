import type { ComponentProps, MouseEvent, ReactNode } from 'react';
import { BASE, navigate } from './location.js';

export function Link({ to, ...rest }: { to: string } & ComponentProps<'a'>): ReactNode {
  function follow(event: MouseEvent): void {
    if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(to);
  }
  return <a href={BASE + to} onClick={follow} {...rest} />;
}
