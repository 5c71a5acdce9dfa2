/** When the focused control goes away, as Revoke does, the focus moves to the nearest one that is left. */
export function keepFocusIn(main: HTMLElement): () => void {
  let trail: Element[] = [];

  function remember(event: Event): void {
    trail = event.composedPath().filter((target) => target instanceof Element);
  }

  const observer = new MutationObserver(() => {
    const isLost =
      document.activeElement === document.body || document.activeElement?.closest('dialog:not([open])');
    if (!isLost || trail[0]?.isConnected !== false) return;
    const controls = trail.map(
      (around) =>
        around.isConnected && main.contains(around) && around.querySelector<HTMLElement>('button, a[href]'),
    );
    (controls.find((control) => control) || main).focus({ preventScroll: true });
  });
  main.addEventListener('focusin', remember);
  observer.observe(document.body, { childList: true, subtree: true });
  return () => {
    main.removeEventListener('focusin', remember);
    observer.disconnect();
  };
}
