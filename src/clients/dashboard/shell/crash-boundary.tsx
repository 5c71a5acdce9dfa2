import { Component, type ReactNode } from 'react';
import { messageOf } from '../text/errors.js';
import { Notice } from '../ui/notice.js';

interface State {
  error?: unknown;
}

/** Keeps the navigation standing when a page cannot be drawn. */
export class CrashBoundary extends Component<{ children: ReactNode }, State> {
  override state: State = {};

  static getDerivedStateFromError(error: unknown): State {
    return { error };
  }

  override render(): ReactNode {
    if (!this.state.error) return this.props.children;
    return (
      <Notice tone="bad" title="This page could not be shown. Reload to try again.">
        {messageOf(this.state.error)}
      </Notice>
    );
  }
}
