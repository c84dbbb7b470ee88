import { apiPropertiesOf, modelNameOf, resolvedType } from '../../serializers/swagger-model.js';

export const EXTRA_MODELS = 'swagger/apiExtraModels';

/** The names that Swagger gives to the classes and enums that this metadata reaches, at any depth. */
export function reservedNames(metadata: unknown): Set<string> {
  const names = new Set<string>();
  const seen = new Set<unknown>();
  const visit = (given: unknown): void => {
    if (seen.has(given)) return;
    seen.add(given);
    const value = resolvedType(given);
    if (value !== given) visit(value);
    else if (typeof value === 'function') {
      names.add(modelNameOf(value));
      visit([apiPropertiesOf(value), Reflect.getMetadata(EXTRA_MODELS, value)]);
    } else if (typeof value === 'object' && value !== null && !('~standard' in value)) {
      if ('enumName' in value && typeof value.enumName === 'string') names.add(value.enumName);
      Object.values(value).forEach(visit);
    }
  };
  visit(metadata);
  return names;
}
