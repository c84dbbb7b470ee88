// With `declaration` on, as Nest has it, the compiler must be able to name the type of all that an app exports.
import {
  and,
  BulkModelMixin,
  CharFilter,
  computed,
  CreateModelMixin,
  GenericController,
  type HttpRequest,
  IntegerFilter,
  ListController,
  ModelSerializer,
  MultipleModelMixin,
  Optional,
  OrderingFields,
  Q,
  RestoreModelMixin,
  RetrieveModelMixin,
  UpdateModelMixin,
} from 'nestjs-filternaut';
import { Planet } from './app.module.js';

export const filters = and(new Optional(new CharFilter('name')), new IntegerFilter(computed('rings')));
export const parsed = filters.parse('name=Mars');
export const { Q: condition, errors, dict } = parsed;
export const bare = Q({ moons: 0 });
export const serializer = new ModelSerializer(Planet, { fields: ['name'] });
export const Sorted = () => OrderingFields('name');
export const view = ListController.asView({ path: 'worlds', entity: Planet });

export class Writes extends BulkModelMixin(UpdateModelMixin(CreateModelMixin(GenericController<Planet>))) {}

export abstract class Reads extends RestoreModelMixin(
  MultipleModelMixin(RetrieveModelMixin(GenericController<Planet>)),
) {
  override getQueryset(request: HttpRequest) {
    return super.getQueryset(request);
  }
}
