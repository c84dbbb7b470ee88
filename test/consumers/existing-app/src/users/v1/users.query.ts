import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Repository } from 'typeorm';
import { User } from '../user.entity';
import type { QueryUsersDto } from './query-users.dto';

@Injectable()
export class UsersQuery {
  constructor(@InjectRepository(User) private readonly users: Repository<User>) {}

  findPage({ role, active, createdFrom, createdBefore, search, sort, page, limit }: QueryUsersDto) {
    const query = this.users.createQueryBuilder('user');
    if (role) query.andWhere('user.role IN (:...role)', { role });
    if (active !== undefined) query.andWhere('user.active = :active', { active });
    if (createdFrom) query.andWhere('user.createdAt >= :createdFrom', { createdFrom });
    if (createdBefore) query.andWhere('user.createdAt < :createdBefore', { createdBefore });
    if (search) {
      const pattern = `%${search.toLowerCase().replace(/[!%_]/g, '!$&')}%`;
      query.andWhere("(LOWER(user.name) LIKE :pattern ESCAPE '!' OR user.email LIKE :pattern ESCAPE '!')", { pattern });
    }
    let direction: 'ASC' | 'DESC' = 'ASC';
    for (const term of sort) {
      direction = term.startsWith('-') ? 'DESC' : 'ASC';
      query.addOrderBy(`user.${term.replace('-', '')}`, direction);
    }
    return query
      .addOrderBy('user.id', direction)
      .skip((page - 1) * limit)
      .take(limit)
      .getManyAndCount();
  }
}
