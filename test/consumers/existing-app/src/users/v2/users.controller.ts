import { Controller, UseFilters, UseGuards } from '@nestjs/common';
import {
  Actions,
  BooleanFilter,
  CharField,
  ChoiceFilter,
  DateTimeFilter,
  type Draft,
  FilternautBackend,
  FilternautFilters,
  type HttpRequest,
  ModelController,
  ModelSerializer,
  OrderingBackend,
  OrderingFields,
  SearchBackend,
  SearchFields,
  UseSerializer,
} from 'nestjs-filternaut';
import { AuthGuard } from '../../auth/auth.guard';
import { Roles, RolesGuard } from '../../auth/roles';
import { CreateUserDto } from '../dto/create-user.dto';
import { Role, User } from '../user.entity';
import { UsersService } from '../users.service';

const serializer = new ModelSerializer(User, {
  fields: ['id', 'email', 'name', 'role', 'active', 'createdAt'],
  input: CreateUserDto,
  writable: [
    'email',
    'name',
    'role',
    'active',
    { password: { field: new CharField({ trim: false, normalize: false }) } },
  ],
  unknownFields: 'refuse',
});
const adminOnly = [Roles(Role.Admin)];

@Controller({ path: 'users', version: '2' })
@UseGuards(AuthGuard, RolesGuard)
@Actions({ create: adminOnly, update: false, partialUpdate: adminOnly, destroy: adminOnly })
@UseFilters(FilternautBackend, SearchBackend, OrderingBackend)
@FilternautFilters([
  new ChoiceFilter('role', { choices: Object.values(Role), lookups: ['in'] }),
  new BooleanFilter('active'),
  new DateTimeFilter('createdAt', { source: 'createdFrom', lookups: ['gte'] }),
  new DateTimeFilter('createdAt', { source: 'createdBefore', lookups: ['lt'] }),
])
@SearchFields('name', 'email')
@OrderingFields('name', 'email', 'createdAt')
@UseSerializer(serializer)
export class UsersController extends ModelController<User> {
  override atomic = false;

  constructor(private readonly users: UsersService) {
    super();
  }

  override performCreate(_request: HttpRequest, draft: Draft<User>) {
    return this.users.create(draft.data as CreateUserDto);
  }

  override performUpdate(_request: HttpRequest, draft: Draft<User>) {
    return this.users.update(draft.instance!.id, draft.data);
  }

  override performDestroy(_request: HttpRequest, user: User) {
    return this.users.remove(user.id);
  }
}
