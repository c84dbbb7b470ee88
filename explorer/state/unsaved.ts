// Asks before a form with unsaved changes is left.
import { useLayoutEffect } from 'preact/hooks';

let isUnsaved = false;

/** Asks the person if need be. After a yes it does not ask again. */
export function mayLeave(): boolean {
  if (isUnsaved && !confirm('This form has changes that are not saved. Discard them?')) return false;
  isUnsaved = false;
  return true;
}

export function markSaved(): void {
  isUnsaved = false;
}

export function useUnsaved(hasChanges: boolean): void {
  useLayoutEffect(() => {
    isUnsaved = hasChanges;
    return markSaved;
  }, [hasChanges]);
}

addEventListener('beforeunload', (event) => {
  if (isUnsaved) event.preventDefault();
});
