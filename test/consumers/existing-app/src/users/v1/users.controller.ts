import {
  Body,
  Controller,
  Delete,
  Get,
  HttpCode,
  Param,
  ParseIntPipe,
  Patch,
  Post,
  Query,
  UseGuards,
} from '@nestjs/common';
import { ApiCreatedResponse, ApiOkResponse, getSchemaPath } from '@nestjs/swagger';
import { AuthGuard } from '../../auth/auth.guard';
import { Roles, RolesGuard } from '../../auth/roles';
import { envelope, envelopeSchema } from '../../common/envelope';
import { CreateUserDto } from '../dto/create-user.dto';
import { Role, User } from '../user.entity';
import { UsersService } from '../users.service';
import { QueryUsersDto } from './query-users.dto';
import { UpdateUserDto } from './update-user.dto';
import { UsersQuery } from './users.query';

@Controller({ path: 'users', version: '1' })
@UseGuards(AuthGuard, RolesGuard)
export class UsersController {
  constructor(
    private readonly users: UsersService,
    private readonly usersQuery: UsersQuery,
  ) {}

  @Get()
  @ApiOkResponse({ schema: envelopeSchema({ $ref: getSchemaPath(User) }) })
  async findAll(@Query() query: QueryUsersDto) {
    const [users, total] = await this.usersQuery.findPage(query);
    return envelope(users, query.page, query.limit, total);
  }

  @Get(':id')
  @ApiOkResponse({ type: User })
  findOne(@Param('id', ParseIntPipe) id: number) {
    return this.users.findOne(id);
  }

  @Post()
  @Roles(Role.Admin)
  @ApiCreatedResponse({ type: User })
  create(@Body() dto: CreateUserDto) {
    return this.users.create(dto);
  }

  @Patch(':id')
  @Roles(Role.Admin)
  @ApiOkResponse({ type: User })
  update(@Param('id', ParseIntPipe) id: number, @Body() dto: UpdateUserDto) {
    return this.users.update(id, dto);
  }

  @Delete(':id')
  @Roles(Role.Admin)
  @HttpCode(204)
  remove(@Param('id', ParseIntPipe) id: number) {
    return this.users.remove(id);
  }
}
