import { ApiPropertyOptional } from '@nestjs/swagger';
import { Transform, Type } from 'class-transformer';
import { IsBoolean, IsDate, IsEnum, IsIn, IsInt, IsOptional, IsString, Min } from 'class-validator';
import { Role } from '../user.entity';

const SORTS = ['name', 'email', 'createdAt'].flatMap((field) => [field, `-${field}`]);
const CommaSeparated = () => Transform(({ value }) => String(value).split(','));

export class QueryUsersDto {
  @ApiPropertyOptional({ enum: Role, isArray: true })
  @IsOptional()
  @CommaSeparated()
  @IsEnum(Role, { each: true })
  role?: Role[];

  @ApiPropertyOptional()
  @IsOptional()
  @Transform(({ value }) => (value === 'true' ? true : value === 'false' ? false : value))
  @IsBoolean()
  active?: boolean;

  @ApiPropertyOptional()
  @IsOptional()
  @Type(() => Date)
  @IsDate()
  createdFrom?: Date;

  @ApiPropertyOptional()
  @IsOptional()
  @Type(() => Date)
  @IsDate()
  createdBefore?: Date;

  @ApiPropertyOptional()
  @IsOptional()
  @IsString()
  search?: string;

  @ApiPropertyOptional({ enum: SORTS, isArray: true })
  @CommaSeparated()
  @IsIn(SORTS, { each: true })
  sort: string[] = [];

  @ApiPropertyOptional()
  @Type(() => Number)
  @IsInt()
  @Min(1)
  page: number = 1;

  @ApiPropertyOptional()
  @Transform(({ value }) => Math.min(Number(value), 50))
  @IsInt()
  @Min(1)
  limit: number = 10;
}
