import { Injectable, NotFoundException } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Repository } from 'typeorm';
import { hashPassword, passwordMatches } from '../auth/passwords';
import { unprocessable } from '../common/errors';
import type { CreateUserDto } from './dto/create-user.dto';
import { User } from './user.entity';

/** The app's rules for users. It knows nothing of the library. */
@Injectable()
export class UsersService {
  constructor(@InjectRepository(User) private readonly users: Repository<User>) {}

  async authenticate(email: string, password: string) {
    const user = await this.users.findOneBy({ email, active: true });
    return user && passwordMatches(password, user.password) ? user : undefined;
  }

  async findOne(id: number) {
    const user = await this.users.findOneBy({ id });
    if (!user) throw new NotFoundException();
    return user;
  }

  async create(dto: CreateUserDto) {
    await this.checkEmailIsFree(dto.email);
    return this.users.save(this.users.create({ ...dto, password: hashPassword(dto.password) }));
  }

  async update(id: number, dto: Partial<CreateUserDto>) {
    const user = await this.findOne(id);
    if (dto.email && dto.email !== user.email) await this.checkEmailIsFree(dto.email);
    return this.users.save(this.users.merge(user, dto, dto.password ? { password: hashPassword(dto.password) } : {}));
  }

  async remove(id: number) {
    const user = await this.findOne(id);
    await this.users.update(user.id, { active: false, deletedAt: new Date() });
  }

  private async checkEmailIsFree(email: string) {
    if (await this.users.exists({ where: { email }, withDeleted: true })) {
      throw unprocessable({ email: ['emailAlreadyExists'] });
    }
  }
}
